import { quote, SkyquiltError } from "../../base/errors.js";
import { mosaicImage } from "../../catalog/extent.js";
import type { CatalogSettings } from "../../config/settings/tables.js";
import { type Affine, applyToBox, chain, scaling } from "../../geo/affine.js";
import { type RenderJob, sizeAtLevel } from "../../render/job.js";
import type { Pipelines } from "../../render/pipelines.js";
import type { Parameters } from "../parameters.js";
import type { Framing, Size } from "./geometry.js";

export const MOSAIC_ITEM = "iserv-catalog-index";

/** The image that a command is about: one file, or the catalog's mosaic. */
export interface Subject extends Size {
  readonly catalog: CatalogSettings;
  readonly transform?: Affine;
  view(framing: Framing): RenderJob["view"];
}

export function findSubject(query: Parameters, pipelines: Pipelines): Subject {
  const name = query.required("cat", "a catalog's name");
  const { catalog, snapshot, items } = pipelines.catalog(name);
  const asked = (query.text("item") ?? query.text("img"))
    ?.split(/[/\\]+/)
    .filter(Boolean)
    .join("/");
  const mosaic = mosaicImage(snapshot.mosaics);
  if (mosaic && (asked ?? MOSAIC_ITEM) === MOSAIC_ITEM) {
    const { width, height, transform, crs } = mosaic;
    return {
      catalog,
      width,
      height,
      transform,
      view({ box, level = 0 }) {
        const toMap = chain(scaling(width / sizeAtLevel(width, level), height / sizeAtLevel(height, level)), transform);
        return { kind: "map", layers: [{ catalog: name }], crs, box: applyToBox(toMap, box) };
      },
    };
  }
  if (asked === MOSAIC_ITEM)
    throw new SkyquiltError(
      "not-found",
      `The catalog ${quote(name)} has no mosaic: it is not indexed, or no file is georeferenced.`,
    );
  if (asked === undefined && items.length === 0)
    throw new SkyquiltError("not-found", `The catalog ${quote(name)} has no images.`);
  const { file, header, transform } = asked === undefined ? items.at(0) : pipelines.item(name, asked);
  return {
    catalog,
    width: header.width,
    height: header.height,
    transform,
    view: ({ box, level }) => ({ kind: "item", catalog: name, path: file.path, box, level }),
  };
}
