import { hasCode, quote, SkyquiltError } from "../../base/errors.js";
import type { Item } from "../../catalog/index/item.js";
import type { ServerState } from "../../catalog/server-state.js";
import { DEFAULT_STYLE } from "../../config/settings/styles.js";
import { type Affine, applyToBox, chain, invert, isInvertible, scaling } from "../../geo/affine.js";
import { extentOfLayer } from "../../layers/extent.js";
import type { Layer } from "../../layers/layers.js";
import { styleNames } from "../../layers/selection.js";
import { type RenderJob, sizeAtLevel } from "../../pipeline/job.js";
import type { Parameters } from "../shared/parameters.js";
import type { RequestContext } from "../shared/request-context.js";
import { selectedLayer } from "../shared/selection.js";
import type { Framing, Size } from "./geometry.js";

export const MOSAIC_ITEM = "iserv-catalog-index";

/** An image's size, and its place if it has one. */
export interface Extent extends Size {
  readonly transform?: Affine;
  readonly crs?: string;
}

/** The image that a command is about: one file, or the layer's mosaic. */
export interface Subject extends Extent {
  readonly layer: Layer;
  readonly file?: { readonly catalog: string; readonly item: Item };
  view(framing: Framing): RenderJob["view"];
}

export function layerIn(query: Parameters, context: RequestContext): Layer {
  const name = query.required("cat", "a catalog's name");
  const layer = context.findLayer(name);
  if (!layer) throw new SkyquiltError("not-found", `No catalog is named ${quote(name)}.`);
  return layer;
}

/** Clients write either kind of slash, and too many of them. The result is only ever looked up in the index. */
export function normalPath(written: string): string {
  return written
    .split(/[/\\]+/)
    .filter((part) => part && part !== ".")
    .join("/");
}

export function itemIn(query: Parameters): string | undefined {
  return normalPath(query.text("item") ?? query.text("img") ?? "") || undefined;
}

/** For a picture. To this API `style` is also an XSL sheet, which old clients name in every request. */
export function drawnSubject(query: Parameters, context: RequestContext): Subject {
  const layer = layerIn(query, context);
  const style = query.text("style") ?? "";
  const isSheet =
    layer.styles.every(({ isOffered, name }) => isOffered && name !== style) ||
    /^(none|simple)$|\/|\.xsl$/i.test(style);
  return findSubject(
    query,
    context,
    selectedLayer(layer, context, isSheet && !styleNames(layer).includes(style) ? "" : style),
  );
}

export function findSubject(
  query: Parameters,
  context: RequestContext,
  layer: Layer = layerIn(query, context),
): Subject {
  const { state } = context;
  const asked = itemIn(query);
  if (asked && asked !== MOSAIC_ITEM) return namedFile(layer, asked, state);
  const mosaic = mosaicSubject(layer, state);
  if (mosaic) return mosaic;
  if (asked)
    throw new SkyquiltError(
      "not-found",
      `The catalog ${quote(layer.name)} has no mosaic: it is not indexed, or no file is georeferenced.`,
    );
  const first = layer.catalogs.find(({ name }) => state.catalog(name).files.items.length > 0);
  if (!first) throw new SkyquiltError("not-found", `The catalog ${quote(layer.name)} has no images.`);
  return fileSubject(layer, first.name, state.catalog(first.name).files.items.at(0));
}

export function mosaicSubject(layer: Layer, state: ServerState): Subject | undefined {
  const mosaic = extentOfLayer(layer, state).image;
  if (!mosaic) return undefined;
  const { width, height, transform, crs } = mosaic;
  return {
    ...mosaic,
    layer,
    view({ box, level = 0 }) {
      const toMap = chain(scaling(width / sizeAtLevel(width, level), height / sizeAtLevel(height, level)), transform);
      const edges = applyToBox(transform, { minX: 0, minY: 0, maxX: width, maxY: height });
      return { kind: "map", layers: layer.choices, crs, box: applyToBox(toMap, box), edges };
    },
  };
}

/** In a group, the top member that has the path. */
function namedFile(layer: Layer, path: string, state: ServerState): Subject {
  for (const { name } of layer.catalogs) {
    try {
      return fileSubject(layer, name, state.catalog(name).files.item(path));
    } catch (error) {
      if (!hasCode(error, "not-found")) throw error;
    }
  }
  throw new SkyquiltError("not-found", `The catalog ${quote(layer.name)} has no item ${quote(path)}.`);
}

function fileSubject(layer: Layer, catalog: string, item: Item): Subject {
  const { styles } = layer.catalogs.find(({ name }) => name === catalog) as Layer["catalogs"][number];
  const style = [layer.styleName, DEFAULT_STYLE].find((wanted) => styles.some(({ name }) => name === wanted));
  const overrides = layer.choices[0]?.overrides;
  return {
    ...extentOf(item),
    layer,
    file: { catalog, item },
    view: ({ box, level }) => ({ kind: "item", catalog, path: item.path, style, overrides, box, level }),
  };
}

export function extentOf({ header: { width, height, crs }, transform }: Item): Extent {
  return { width, height, crs, transform };
}

/** From pixels to the map. Without georeferencing, the map is the pixels, y upwards. */
export function toMap({ height, transform }: Extent): Affine {
  return transform && isInvertible(transform) ? transform : [0, 1, 0, height, 0, -1];
}

/** From map coordinates, or from fractions of the image. */
export function toPixels(isGeo: boolean | undefined, image: Extent): Affine {
  return isGeo ? invert(toMap(image)) : scaling(image.width, image.height);
}
