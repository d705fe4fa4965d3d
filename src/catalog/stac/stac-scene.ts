import { hashOf } from "../../base/hash.js";
import { isRemote, withoutCredentials } from "../../base/urls.js";
import type { BandRule } from "../../config/settings/scenes.js";
import { stepSizes } from "../../geo/affine.js";
import { isBandName } from "../../stages/maths/parse.js";
import type { Item } from "../index/item.js";
import { type AssetLayout, type Band, type BandSource, type Scene, shownAmong } from "../index/scene.js";
import { scalingUnder } from "../scenes/configured-scenes.js";
import { fixedRangeOf, holdsClasses, withClouds } from "../scenes/satellite-bands.js";
import { type SceneGrid, sceneItem } from "../scenes/scene-item.js";
import type { DeclaredAsset } from "./assets.js";
import type { DeclaredItem } from "./declared-item.js";

const VISUAL = ["visual_red", "visual_green", "visual_blue"];

/** What is known of an item's assets, beside what it says. */
export interface Knowledge {
  /** What assets of other items turned out to be, by `layoutKey`. */
  readonly layouts: ReadonlyMap<string, AssetLayout>;
  /** Those of its local files. */
  readonly versions: readonly (string | undefined)[];
  /** Its own files, if they have been opened. */
  readonly opened?: readonly Item[];
}

type PlacedBand = Omit<Band, "number"> & { readonly number?: number; readonly source: BandSource };

function layoutKey({ collection }: DeclaredItem, { key }: DeclaredAsset): string {
  return `${collection}/${key}`;
}

/** Differs whenever what the item says of its pixels does. A signature in a URL is renewed, so it is left out. */
export function declaredDigest({ assets, date }: DeclaredItem, versions: Knowledge["versions"]): string {
  const unsigned = assets.map((one) => ({
    ...one,
    href: /^https?:/i.test(one.href) ? withoutCredentials(one.href) : one.href,
  }));
  return hashOf(JSON.stringify([unsigned, date, versions]));
}

/** The assets' URLs or paths, with the start that they share kept once. */
export function linksOf({ assets }: DeclaredItem): { base: string; files: string[] } {
  let base = assets[0].href;
  for (const { href } of assets) while (!href.startsWith(base)) base = base.slice(0, -1);
  return { base, files: assets.map(({ href }) => href.slice(base.length)) };
}

export function hrefOf({ stac, files }: Scene, place: number): string {
  return `${stac?.base}${files[place]}`;
}

export function isLocalAsset({ href }: DeclaredAsset): boolean {
  return !isRemote(href);
}

/** Every asset has a grid, or has been opened. */
export function stacScene(declared: DeclaredItem, rules: readonly BandRule[] | undefined, known: Knowledge): Item {
  const { assets } = declared;
  const { opened } = known;
  const layouts = assets.map((asset, i) => layoutOf(declared, asset, opened?.[i], known));
  const grids = assets.map(({ grid }, i) => gridOfFile(opened?.[i]) ?? (grid as SceneGrid));
  const placed = rules ? rules.flatMap((rule, i) => ruledBand(rule, i, assets, layouts)) : usualBands(assets, layouts);
  const sizes = grids.map(({ transform, width }) => (transform ? stepSizes(transform)[0] : 1 / width));
  const candidates = [...assets.keys()].filter((i) => assets[i].name !== "pan" || assets.length === 1);
  const finest = candidates.reduce((a, b) => (sizes[b] < 0.999 * sizes[a] ? b : a));

  const taken = new Set(placed.map(({ number }) => number));
  let free = 0;
  const bands = placed.map(({ source, number, ...band }, i): Band => {
    const isOwn = number !== undefined && (number === 0 || placed.findIndex((other) => other.number === number) === i);
    if (!isOwn) while (taken.has(++free));
    const step = Math.round(sizes[source.file] / sizes[finest]);
    return { ...band, number: isOwn ? number : free, step: step > 1 ? step : undefined };
  });
  const isGuessed = layouts.some((layout) => layout.isGuessed) || undefined;
  const hasVisual = bands.some(({ name }) => name === VISUAL[2]);
  const kind = { bands: rules ? bands : withClouds(bands), shown: hasVisual ? VISUAL : shownAmong(bands), isGuessed };

  const { base, files } = linksOf(declared);
  const digest = declaredDigest(declared, known.versions);
  const found = opened && Object.fromEntries(assets.map((asset, i) => [layoutKey(declared, asset), layouts[i]]));
  const sources = placed.map(({ source }) => source);
  const scene = { name: declared.name, date: declared.date, files, sources, stac: { base, declared: digest, found } };
  return sceneItem(declared.path, scene, kind, grids[finest], `${digest}${opened?.map((file) => file.digest) ?? ""}`);
}

function gridOfFile(file: Item | undefined): SceneGrid | undefined {
  if (!file) return undefined;
  const { width, height, crs } = file.header;
  return { transform: file.transform, model: file.model, width, height, crs };
}

/** Where nothing tells, it is taken for bytes. The first read shows whether it is. */
function layoutOf(
  declared: DeclaredItem,
  asset: DeclaredAsset,
  file: Item | undefined,
  { layouts }: Knowledge,
): AssetLayout & { isGuessed?: boolean } {
  if (file) return { type: file.header.type, bands: file.header.bands };
  const like = layouts.get(layoutKey(declared, asset));
  const [type, bands] = [asset.type ?? like?.type, asset.bands.length || like?.bands];
  return { type: type ?? "uint8", bands: bands ?? (asset.name ? 1 : 3), isGuessed: !type || !bands };
}

function usualBands(assets: readonly DeclaredAsset[], layouts: readonly AssetLayout[]): PlacedBand[] {
  const names = new Set<string>();
  return assets.flatMap((asset, file) => {
    const isExtra = (asset.isVisual && assets.length > 1) || undefined;
    const count = asset.name ? 1 : Math.min(layouts[file].bands, isExtra ? 3 : Infinity);
    return Array.from({ length: count }, (_, index): PlacedBand => {
      const { commonName, name: ownName, scaling, noData, isCategorical } = asset.bands[index] ?? {};
      const usual = asset.isVisual && count >= 3 ? ["red", "green", "blue"][index] : undefined;
      const spellings = isExtra ? [VISUAL[index]] : [asset.name, commonName, ownName, usual, asset.name && asset.key];
      // Landsat's near infrared is the narrow kind, and has no other.
      if (!isExtra && asset.name === "nir08" && !assets.some((other) => other.name === "nir")) spellings.unshift("nir");
      const fit = spellings
        .flatMap((one) => one?.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "_") ?? [])
        .filter(isBandName);
      const [name = `b${asset.name ? file + 1 : index + 1}`, ...aliases] = new Set(
        fit.filter((one) => !names.has(one)),
      );
      names.add(name);
      const code = [ownName, asset.key].map((one) => /^(?:s[rt]_)?b(\d+)(_\d+m)?$/i.exec(one ?? "")?.[1]).find(Boolean);
      return {
        ...{ name, aliases, isExtra, type: layouts[file].type, scaling: isExtra ? undefined : scaling },
        number: isExtra ? 0 : asset.name ? (code ? Number(code) : undefined) : index + 1,
        range: scaling && !isExtra ? fixedRangeOf(name) : undefined,
        isCategorical: isCategorical || holdsClasses(name) || undefined,
        source: { file, index, noData },
      };
    });
  });
}

function ruledBand(
  rule: BandRule,
  place: number,
  assets: readonly DeclaredAsset[],
  layouts: readonly AssetLayout[],
): PlacedBand[] {
  const { name, asset: key, isCategorical } = rule;
  const byKey = assets.findIndex((one) => one.key.toLowerCase() === (key ?? name).toLowerCase());
  // With no asset of its own, a band that has an index lies in the only one.
  const file = byKey < 0 && !key && rule.index && assets.length === 1 ? 0 : byKey;
  if (file < 0) return [];
  const index = (rule.index ?? 1) - 1;
  const declared = assets[file].bands[index] ?? {};
  const scaling = scalingUnder(rule, declared.scaling);
  const source = { file, index, noData: rule.noData ?? declared.noData };
  return [
    { name, number: place + 1, type: layouts[file].type, scaling, isCategorical: isCategorical || undefined, source },
  ];
}
