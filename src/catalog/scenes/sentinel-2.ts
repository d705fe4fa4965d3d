import { isDate } from "../../base/periods.js";
import type { Scaling } from "../../stages/image-info.js";
import type { HeldBand, Membership, StatedScaling } from "./scene-rules.js";

/** In the order of the metadata's `band_id`. */
const SPECTRAL: readonly (readonly [code: string, name: string, number: number])[] = [
  ["b01", "coastal", 1],
  ["b02", "blue", 2],
  ["b03", "green", 3],
  ["b04", "red", 4],
  ["b05", "rededge1", 5],
  ["b06", "rededge2", 6],
  ["b07", "rededge3", 7],
  ["b08", "nir", 8],
  ["b8a", "nir08", 13],
  ["b09", "nir09", 9],
  ["b10", "cirrus", 10],
  ["b11", "swir16", 11],
  ["b12", "swir22", 12],
];

const HELD: ReadonlyMap<string, readonly HeldBand[]> = new Map<string, HeldBand[]>([
  ...SPECTRAL.map(([code, name, number]): [string, HeldBand[]] => [
    code,
    [{ name, number, aliases: [code], index: 0, noData: 0 }],
  ]),
  ["scl", [{ name: "scl", number: 14, index: 0, noData: 0, isCategorical: true }]],
  [
    "msk_classi_b00",
    ["opaque_clouds", "cirrus_clouds"].map((name, index) => ({ name, number: 15 + index, index, isCategorical: true })),
  ],
]);

/** From processing baseline 04.00 on, 1,000 is added to each sample, so that dark noise is not cut off. */
export const [SHIFTED, UNSHIFTED]: readonly Scaling[] = [
  [1e-4, -0.1],
  [1e-4, 0],
];
const FIRST_SHIFTED_DAY = "2022-01-25";

const IMAGE = /\.(jp2|tiff?|jpe?g|png)$/i;
const BAND_FILE = /(?:^|\/)((T\d\d[A-Z]{3})_(\d{8})T\d{6})_([a-z\d]{3})(?:_\d\dm)?\.\w+$/i;
const GRANULE = /^(.*?)((?:^|\/)GRANULE\/[^/]+)\/(?:IMG|QI)_DATA\//i;
const PRODUCT = /S2[A-D]_MSIL(?:1C|2A)_(\d{8})T\d{6}(?:_N(\d{4}))?[^/.]*/i;
/** As Earth Search names its folders: the first form in its older collection, and the second in Collection 1. */
const COG_FOLDER =
  /^(.*?(?:^|\/)(S2[A-D]_(?:\d{1,2}[A-Z]{3}_(\d{8})_\d+|T\d\d[A-Z]{3}_(\d{8})T\d{6})_L(?:2A|1C)))\/([^/]+)\.\w+$/i;
const METADATA = /(?:^|\/)(MTD_MSIL(1C|2A)\.xml|product_metadata\.xml|S2[A-D]_[^/]+_L(2A|1C)\.json)$/i;

/** `path` starts with the catalog's own folder, which may be the product's. */
export function sentinelMember(path: string): Membership | undefined {
  return IMAGE.test(path) ? (cogMember(path) ?? safeMember(path)) : undefined;
}

/** The key of the scenes that this file describes, if it is such a file. */
export function sentinelMetadataKey(path: string): string | undefined {
  const found = METADATA.exec(path);
  return found ? path.slice(0, found.index) : undefined;
}

export function sentinelScaling(text: string): StatedScaling {
  if (text.trimStart().startsWith("{")) return itemScaling(JSON.parse(text));
  const quantum = Number(/<(?:BOA_|L2A_BOA_)?QUANTIFICATION_VALUE\b[^>]*>([^<]+)/.exec(text)?.[1]);
  if (!(quantum > 0)) throw new SyntaxError("it has no QUANTIFICATION_VALUE");
  const offsets = new Map(
    Array.from(text.matchAll(/<(?:BOA|RADIO)_ADD_OFFSET\s[^>]*?band_id\s*=\s*["'](\d+)["'][^>]*>([^<]+)/g), (found) => [
      Number(found[1]),
      Number(found[2]),
    ]),
  );
  const entries = SPECTRAL.map(([code], id) => [code, [1 / quantum, (offsets.get(id) ?? 0) / quantum]] as const);
  if (!entries.every(([, [scale, offset]]) => scale > 0 && Number.isFinite(scale + offset)))
    throw new SyntaxError("its QUANTIFICATION_VALUE or an ADD_OFFSET is no usable number");
  return Object.fromEntries(entries);
}

/** Earth Search's older items state an offset even where they say that it is in the samples already. */
export function isOffsetApplied(properties: Readonly<Record<string, unknown>> | undefined): boolean {
  return ["earthsearch", "sentinel"].some((prefix) => properties?.[`${prefix}:boa_offset_applied`] === true);
}

interface ItemDocument {
  readonly properties?: Record<string, unknown>;
  readonly assets?: Record<string, { href?: string; "raster:bands"?: { scale?: number; offset?: number }[] } | null>;
}

function itemScaling({ properties, assets }: ItemDocument): StatedScaling {
  const entries = Object.values(assets ?? {}).flatMap((asset) => {
    const code = /(B\w\w)\.tif(\?|$)/i.exec(String(asset?.href))?.[1].toLowerCase();
    const { scale, offset = 0 } = asset?.["raster:bands"]?.[0] ?? {};
    const isStated = code && scale && [scale, offset].every(Number.isFinite);
    return isStated ? [[code, [scale, isOffsetApplied(properties) ? 0 : offset]]] : [];
  });
  return Object.fromEntries(entries);
}

function cogMember(path: string): Membership | undefined {
  const [, folder, name, olderDay, day, file] = COG_FOLDER.exec(path) ?? [];
  if (!folder) return undefined;
  const bands = HELD.get(file.toLowerCase()) ?? [];
  const usual = olderDay ? UNSHIFTED : SHIFTED;
  return { name, bands, group: folder, metadata: folder, date: dateOf(olderDay ?? day), scalingOf: scalingBy(usual) };
}

function safeMember(path: string): Membership | undefined {
  const [file, granule] = [BAND_FILE.exec(path), GRANULE.exec(path)];
  const product = PRODUCT.exec(path);
  if (!file && !(granule && product)) return undefined;
  const folder = granule?.[1] ?? path.slice(0, file?.index).replace(/(\/IMG_DATA)?(\/R\d\dm)?$/i, "");
  // Level 2A has this file too, but its own classes are better.
  const code = file?.[4] ?? (/_MSIL1C_|\/L1C_/i.test(path) ? /MSK_CLASSI_B00/i.exec(path)?.[0] : undefined);
  const date = dateOf(file?.[3] ?? product?.[1]);
  const isShifted = product?.[2] ? product[2] >= "0400" : (date ?? "") >= FIRST_SHIFTED_DAY;
  return {
    date,
    name: product?.[0] ?? (file?.[1] as string),
    group: folder + (granule?.[2] ?? `/${file?.[1]}`),
    bands: HELD.get(code?.toLowerCase() ?? "") ?? [],
    metadata: folder,
    scalingOf: scalingBy(isShifted ? SHIFTED : UNSHIFTED),
  };
}

function scalingBy(usual: Scaling): Membership["scalingOf"] {
  return ({ aliases }, own, stated) => aliases && (stated?.[aliases[0]] ?? own ?? usual);
}

export function dateOf(digits = ""): string | undefined {
  const date = digits.replace(/^(\d{4})(\d\d)/, "$1-$2-");
  return isDate(date) ? date : undefined;
}

/** For an asset's key. Other satellites also have a B11, so that needs a hint that it is Sentinel-2's. */
export function sentinelNameOf(key: string, isSentinel: boolean): string | undefined {
  return isSentinel || /^b(0\d|8a)$/.test(key) ? HELD.get(key)?.[0].name : undefined;
}
