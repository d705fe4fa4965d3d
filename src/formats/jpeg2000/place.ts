import { hasCode } from "../../base/errors.js";
import { parseXml, type XmlElement, XmlError } from "../../base/xml-reader.js";
import { type Affine, isInvertible } from "../../geo/affine.js";
import { findCrsByCode } from "../../geo/crs.js";
import { memorySource } from "../../io/byte-source.js";
import { ReadAhead } from "../../io/runs.js";
import type { Georeference } from "../../stages/georeference.js";
import { readDirectories } from "../tiff/directory.js";
import { readGeoTiff } from "../tiff/geotiff.js";
import { type Box, type Container, listBoxes } from "./boxes.js";

const GEOJP2_UUID = "b14bf8bd083d4b43a5ae8cd7d5a6ce03";
/** GDAL leaves this comment where it has swapped the offset vectors as well as their axes. */
const SWAPPED_VECTORS = "GDAL_JP2K_ALT_OFFSETVECTOR_ORDER=TRUE";
const UUID_BYTES = 16;
const LONGEST_BOX = 1 << 20;

/** GeoJP2 comes before GMLJP2, as in GDAL, and the second fills in what the first lacks. */
export async function readPlace({ source, boxes }: Container): Promise<Georeference> {
  const file = new ReadAhead(source);
  let place: Georeference = {};
  for (const box of boxes.toSorted((a, b) => Number(b.type === "uuid") - Number(a.type === "uuid"))) {
    if (place.transform && place.crs) break;
    if (!(await isGeoreferencing(file, box))) continue;
    const found = await (box.type === "uuid" ? fromGeoJp2(file, box) : fromGmlJp2(file, box)).catch(ignoreDamage);
    const transform = place.transform ?? found.transform;
    // Control points and RPCs come with their own system, and give way to a later box's transform.
    const earlier =
      place.model && transform && !place.transform ? { crs: place.model.rpcs ? undefined : place.crs } : place;
    place = { ...found, ...earlier, transform, crs: earlier.crs ?? found.crs };
  }
  return place;
}

/** Whether it is the GeoJP2 or the GMLJP2 box. */
export async function isGeoreferencing(file: ReadAhead, box: Box): Promise<boolean> {
  if ((box.type !== "uuid" && box.type !== "asoc") || box.length < UUID_BYTES) return false;
  const head = await file.read(box.position, UUID_BYTES);
  return box.type === "uuid" ? head.toString("hex") === GEOJP2_UUID : head.toString("latin1", 4) === "lbl gml.data";
}

/** The pixels are still good, and a world file may place them. */
function ignoreDamage(error: unknown): Georeference {
  if (hasCode(error, "bad-file") || error instanceof XmlError || error instanceof RangeError) return {};
  throw error;
}

async function fromGeoJp2(file: ReadAhead, { position, length }: Box): Promise<Georeference> {
  const tiff = await file.read(position + UUID_BYTES, Math.min(length - UUID_BYTES, LONGEST_BOX));
  const [directory] = await readDirectories(memorySource(tiff));
  return directory ? readGeoTiff(directory) : {};
}

async function fromGmlJp2(file: ReadAhead, outer: Box): Promise<Georeference> {
  for (const association of (await listBoxes(file, outer)).filter(({ type }) => type === "asoc").slice(0, 16)) {
    const xml = (await listBoxes(file, association)).find(({ type }) => type === "xml ");
    if (!xml || xml.length > LONGEST_BOX) continue;
    const text = (await file.read(xml.position, xml.length)).toString().replace(/^\uFEFF|\0/g, "");
    const root = text.includes("RectifiedGrid") ? parseXml(text) : undefined;
    const grid = root && descendants(root, "RectifiedGrid")[0];
    if (grid) return fromGrid(grid, root, text.includes(SWAPPED_VECTORS));
  }
  return {};
}

function fromGrid(grid: XmlElement, root: XmlElement, saysVectorsSwapped: boolean): Georeference {
  const [point] = descendants(grid, "Point");
  const vectors = descendants(grid, "offsetVector");
  const name = [vectors[0], point, grid, descendants(root, "Envelope")[0]]
    .map((element) => element?.attributes.find((attribute) => attribute.name === "srsName")?.value)
    .find(Boolean);
  const code = /EPSG\b.*[:/#](\d+)$/i.exec(name ?? "")?.[1];
  const crs = code ? `EPSG:${code}` : /CRS:?84$/i.test(name ?? "") ? "EPSG:4326" : undefined;
  // Only URNs and URLs promise the official order of axes, and writers who break that promise name their axes.
  const saysEastFirst = /^(east|lon)/i.test(descendants(grid, "axisName")[0]?.text ?? "");
  const isSwapped = code && /^urn:|\/def\/crs\//i.test(name ?? "") && findCrsByCode(`EPSG:${code}`)?.northFirst;
  const isReversed = saysVectorsSwapped && isSwapped && !saysEastFirst;
  if (isReversed) vectors.reverse();
  const [origin, across, down] = [point?.children[0], vectors[0], vectors[1]].map((element) => {
    const [first, second] = (element?.text ?? "").split(/[\s,]+/).map(Number);
    return isSwapped && !saysEastFirst ? [second, first] : [first, second];
  });
  const corner = (axis: number): number => origin[axis] - across[axis] / 2 - down[axis] / 2;
  const transform: Affine = [corner(0), across[0], down[0], corner(1), across[1], down[1]];
  const place = { crs, transform: isInvertible(transform) ? transform : undefined };
  return isReversed ? { ...place, placeCorrection: "offset-order" } : place;
}

function descendants(element: XmlElement, name: string): XmlElement[] {
  return element.children.flatMap((child) => (child.name === name ? [child] : descendants(child, name)));
}
