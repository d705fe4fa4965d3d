import { posix } from "node:path";
import { type Attributes, type Content, tag } from "../../base/xml-writer.js";
import { type Property, propertiesFileOf, propertyValue } from "../../catalog/index/properties.js";
import { applyToBox } from "../../geo/affine.js";
import { runTask } from "../shared/answer.js";
import type { Call } from "./call.js";
import { levelCount } from "./geometry.js";
import { type Extent, MOSAIC_ITEM, type Subject, toMap } from "./subject.js";

export function georegion(image: Extent): string {
  const { minX, minY, maxX, maxY } = applyToBox(toMap(image), {
    minX: 0,
    minY: 0,
    maxX: image.width,
    maxY: image.height,
  });
  return [minX, maxY, maxX, minY].map((edge) => edge.toFixed(6)).join();
}

export function srsOf({ crs }: Extent): string | undefined {
  return crs?.startsWith("+") ? undefined : crs;
}

/** Writes the properties that the request chooses. Those that are unset are empty on items, and left out on catalogs. */
export function propertyWriter(call: Call, kind: "cat" | "item"): (properties: readonly Property[]) => Content {
  const choose = chosenProperties(call, kind);
  return (properties) =>
    choose(properties).map(
      ([name, value]) => (value !== undefined || kind === "item") && tag("Property", { name }, value),
    );
}

export function chosenProperties(
  { query, engine }: Call,
  kind: "cat" | "item",
): (properties: readonly Property[]) => [name: string, value?: string][] {
  const { catalogProps, itemProps } = engine.state.settings.globals;
  const asked = query.text("props");
  const group = new RegExp(`\\b${kind}\\s*\\(([^()]*)\\)`, "i").exec(asked ?? "")?.[1] ?? "";
  const names =
    asked === undefined ? (kind === "cat" ? catalogProps : itemProps) : group.split(",").map((name) => name.trim());
  const chosen = [...new Set(names)].filter(Boolean).slice(0, MOST_PROPERTIES);
  const lang = query.text("lang");
  return (properties) => chosen.map((name) => [name, propertyValue(properties, name, lang)]);
}

export async function propertiesOf({ engine, reply }: Call, { file }: Subject): Promise<readonly Property[]> {
  if (!file || !propertiesFileOf(file.item)) return [];
  return (await runTask(engine, reply, "describeItems", [{ catalog: file.catalog, path: file.item.path }]))[0];
}

/** A folder's listing repeats them for each item. */
const MOST_PROPERTIES = 64;

/** The `Catalog` element that describes one image. */
export async function imageDetails(call: Call, subject: Subject, rgn?: string): Promise<Content> {
  const { layer, width, height } = subject;
  const properties = await propertiesOf(call, subject);
  const attributes = {
    ...storageOf(subject),
    georgn: georegion(subject),
    height,
    numlevels: levelCount(subject),
    rgn,
    srs: srsOf(subject),
    width,
  };
  const sorted = Object.fromEntries(Object.entries(attributes).sort(([a], [b]) => (a < b ? -1 : 1)));
  return tag(
    "Catalog",
    { name: layer.name },
    propertyWriter(call, "cat")(layer.properties),
    tag("Image", sorted, propertyWriter(call, "item")(properties)),
  );
}

function storageOf(subject: Subject): Attributes {
  if (!subject.file)
    return { bitspersample: 8, colorspace: "rgb", name: MOSAIC_ITEM, parent: "/", samplesperpixel: 3, type: "index" };
  const { assets, header } = subject.file.item;
  const [{ file }] = assets;
  const { dir, base, ext } = posix.parse(`/${file.path}`);
  const modified = new Date(file.modifiedMs).toUTCString();
  const isGrey = header.bands < 3 && header.colorModel !== "palette";
  return {
    bitspersample: header.bitsPerSample,
    colorspace: isGrey ? "grayscale" : header.colorModel === "bands" && header.bands > 3 ? "multispectral" : "rgb",
    ctime: modified,
    mtime: modified,
    name: base,
    parent: dir,
    samplesperpixel: header.bands,
    size: file.size,
    type: ext.slice(1).toLowerCase(),
  };
}
