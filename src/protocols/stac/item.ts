// A file or a scene as a STAC 1.0 item.
import { posix } from "node:path";
import { getCrs, WGS84 } from "../../geo/crs.js";
import { boxAround } from "../../geo/rect.js";
import type { Layer } from "../../layers/layers.js";
import type { FoundFile, FoundItem } from "../../pipeline/item-search.js";
import { type ApiCall, GEOJSON_MEDIA, instantOf, linkTo } from "../shared/json-api.js";
import { edgesOf } from "../shared/layer-grid.js";
import { mayDownload } from "../shared/send-file.js";

export const STAC_VERSION = "1.0.0";
const EXTENSIONS = ["projection", "eo"].map((name) => `https://stac-extensions.github.io/${name}/v1.1.0/schema.json`);
const THUMBNAIL_SIDE = 256;
const MEDIA_TYPES: Readonly<Record<string, string>> = {
  TIFF: "image/tiff; application=geotiff",
  "JPEG 2000": "image/jp2",
  JPEG: "image/jpeg",
  PNG: "image/png",
  NITF: "application/vnd.nitf",
};

/** One segment of a URL, from which the path can be had again. Clients do not escape it, so it needs no escape. */
function idOf(path: string): string {
  return path
    .replace(/[^\w./-]+/g, (marks) => Buffer.from(marks).toString("hex").replace(/../g, "~$&"))
    .replaceAll("/", ":");
}

export function pathOf(id: string): string {
  return id
    .replaceAll(":", "/")
    .replace(/(~[\da-f]{2})+/g, (run) => Buffer.from(run.replaceAll("~", ""), "hex").toString());
}

export function stacItem(call: ApiCall, layer: Layer, item: FoundItem): object {
  const { ring, span, period, crs, files } = item;
  const name = encodeURIComponent(layer.name);
  const collection = `/stac/collections/${name}`;
  const box = boxAround(ring);
  const inWorld = (longitude: number): number => longitude - 360 * Math.sign(Math.trunc(longitude / 180.000001));
  const [start, end] = span.map(instantOf);
  const times = period
    ? { datetime: period.length === 10 ? start : null, start_datetime: start, end_datetime: end }
    : { datetime: start, "skyquilt:datetime": "when the file was last changed" };

  const picture = new URLSearchParams({
    ...{
      f: "image",
      size: `${THUMBNAIL_SIDE},${THUMBNAIL_SIDE}`,
      bbox: edgesOf(box).join(),
      bboxSR: WGS84,
      imageSR: crs.startsWith("+") ? WGS84 : crs,
    },
    ...{
      format: "png",
      mosaicRule: JSON.stringify({ mosaicMethod: "esriMosaicLockRaster", lockRasterIds: [item.id] }),
    },
  });
  const { href } = linkTo(call, "", `/arcgis/rest/services/${name}/ImageServer/exportImage`, "", `${picture}`);
  const offered = mayDownload(layer, item.catalog) ? files : [];
  const assets = offered.map((file) => {
    const link = linkTo(call, "", `/layers/${name}/files/${file.path.split("/").map(encodeURIComponent).join("/")}`);
    const bands = file.bands.length > 0 ? file.bands.map((band) => ({ name: band })) : undefined;
    return [
      file.bands[0] ?? "data",
      {
        href: link.href,
        title: posix.basename(file.path),
        type: MEDIA_TYPES[file.format],
        roles: ["data"],
        "eo:bands": bands,
        ...gridOf(file),
      },
    ];
  });
  const finest = files.toSorted((a, b) => b.width - a.width)[0];
  return {
    ...{ type: "Feature", stac_version: STAC_VERSION, id: idOf(item.path), collection: layer.name },
    stac_extensions: EXTENSIONS.slice(0, offered.some(({ bands }) => bands.length > 0) ? 2 : 1),
    bbox:
      box.maxX - box.minX > 359
        ? [-180, box.minY, 180, box.maxY]
        : [inWorld(box.minX), box.minY, inWorld(box.maxX), box.maxY],
    geometry: { type: "Polygon", coordinates: [ring] },
    properties: {
      title: item.name,
      ...times,
      gsd: item.pixelSize,
      "proj:epsg": Number(/^EPSG:(\d+)$/.exec(getCrs(crs).id)?.[1]) || null,
      ...(finest && gridOf(finest)),
    },
    assets: {
      ...Object.fromEntries(assets),
      thumbnail: { href, type: "image/png", roles: ["thumbnail"], "proj:epsg": null },
    },
    links: [
      linkTo(call, "self", `${collection}/items/${idOf(item.path)}`, GEOJSON_MEDIA),
      ...["parent", "collection"].map((rel) => linkTo(call, rel, collection)),
      linkTo(call, "root", "/stac"),
      linkTo(call, "xyz", `/tiles/${name}/{z}/{x}/{y}.png`, "image/png", ...(period ? [`time=${period}`] : [])),
    ],
  };
}

function gridOf({ width, height, transform: t }: FoundFile): object {
  return { "proj:shape": [height, width], "proj:transform": t && [t[1], t[2], t[0], t[4], t[5], t[3]] };
}
