import { badFile } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import type { XmlElement } from "../../base/xml-reader.js";
import { attributeOf } from "../../base/xml-reader.js";
import { type Affine, apply, IDENTITY, scaling } from "../../geo/affine.js";
import { findCrs } from "../../geo/crs.js";
import type { Rpcs } from "../../geo/rpc.js";
import type { ControlPoint, Georeference } from "../../stages/georeference.js";
import { crsOfText, findCrsInText } from "../named-crs.js";
import { auxiliaryWith, childrenNamed } from "../sidecar-files.js";
import { byControlPoints, decimalOf } from "./models.js";
import { rpcsOfValues } from "./rpc-text.js";

/** What an `.aux.xml` says of a place. The functions are called only where that part is wanted, and may throw. */
export interface Auxiliary {
  readonly place: Georeference;
  /** The system in a file of ArcGIS 9.2, whose root is the `GeodataXform`. */
  readonly oldEsriCrs?: string;
  gdalPoints(): Georeference | undefined;
  /** `fromInches` gives the way from inches on the scanned sheet to its pixels, where the file has a resolution. */
  esriPlace(fromInches: () => Promise<Affine | undefined>): Promise<Georeference | undefined>;
  rpcs(): Rpcs | undefined;
}

export function parseAuxiliary(text: string, name: string): Auxiliary | undefined {
  const placing = ["SRS", "GeoTransform", "WKT", "GCPList", "GeodataXform", 'Metadata\\s+domain="RPC'];
  const root = auxiliaryWith(placing, text, name);
  if (!root) return undefined;
  const numbers = childrenNamed(root, "GeoTransform")[0]
    ?.text.split(",", 7)
    .map((word) => parseDecimal(word.trim().slice(0, 64)));
  if (numbers && (numbers.length !== 6 || numbers.some(Number.isNaN)))
    throw badFile(`the GeoTransform in ${name} does not hold six numbers`);
  const metadata = childrenNamed(root, "Metadata");
  const isOld = root.name === "GeodataXform";
  const xforms = isOld ? [root] : [root, ...metadata].flatMap((parent) => childrenNamed(parent, "GeodataXform"));
  const [esri] = xforms
    .flatMap((parent) => childrenNamed(parent, "SpatialReference"))
    .flatMap((parent) => childrenNamed(parent, "WKT"));
  const esriCrs = (): string | undefined => crsOfText(esri?.text ?? "");
  return {
    place: {
      transform: numbers && [numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], numbers[5]],
      ...findCrsInText((childrenNamed(root, "SRS")[0] ?? (isOld ? undefined : esri))?.text ?? ""),
    },
    oldEsriCrs: isOld ? esriCrs() : undefined,
    gdalPoints: () => gdalPoints(childrenNamed(root, "GCPList")[0], name),
    esriPlace: async (fromInches) => xforms[0] && esriPlace(xforms[0], esriCrs(), name, await fromInches()),
    rpcs() {
      const items = metadata.find((one) => attributeOf(one, "domain") === "RPC")?.children;
      return items && rpcsOfValues((key) => items.find((item) => attributeOf(item, "key") === key)?.text, name);
    },
  };
}

function gdalPoints(list: XmlElement | undefined, name: string): Georeference | undefined {
  const points = (list ? childrenNamed(list, "GCP") : []).map((point): ControlPoint => {
    const [column, row, x, y] = ["Pixel", "Line", "X", "Y"].map((key) => decimalOf(attributeOf(point, key)));
    return [column, row, x, y];
  });
  if (!list || points.length === 0) return undefined;
  const crs = crsOfText(attributeOf(list, "Projection") ?? "");
  // The mapping says which of the system's official axes each coordinate is.
  const mapping = attributeOf(list, "dataAxisToSRSAxisMapping")?.trim();
  const isNorthFirst = mapping?.startsWith("1") && findCrs(crs ?? "")?.northFirst;
  return byControlPoints(isNorthFirst ? points.map(([column, row, y, x]) => [column, row, x, y]) : points, crs, name);
}

function esriPlace(
  xform: XmlElement,
  crs: string | undefined,
  name: string,
  fromInches?: Affine,
): Georeference | undefined {
  const [source, target, across, up] = ["SourceGCPs", "TargetGCPs", "CoeffX", "CoeffY"].map((tag) =>
    childrenNamed(xform, tag).flatMap((list) => childrenNamed(list, "Double").map(({ text }) => decimalOf(text))),
  );
  if (source.length + target.length === 0) {
    if (across.length !== 3 || up.length !== 3) return undefined;
    // They lead from pixels' centres, with rows counted upwards.
    const axis = ([origin, a, b]: number[]): [number, number, number] => [origin - (a - b) / 2, a, -b];
    const transform: Affine = [...axis(across), ...axis(up)];
    if (!transform.every(Number.isFinite)) throw badFile(`a coefficient in ${name} is not a number`);
    return { transform, crs, placeCorrection: "esri-coefficients" };
  }
  if (source.length !== target.length || source.length % 2)
    throw badFile(`${name} has ${source.length} numbers in SourceGCPs, and ${target.length} in TargetGCPs`);
  const isDownwards = source.every((value, i) => i % 2 === 0 || value <= 0);
  const toPixels = isDownwards ? scaling(1, -1) : (fromInches ?? IDENTITY);
  const points = Array.from(
    { length: source.length / 2 },
    (_, i): ControlPoint => [...apply(toPixels, source[2 * i], source[2 * i + 1]), target[2 * i], target[2 * i + 1]],
  );
  return byControlPoints(points, crs, name);
}
