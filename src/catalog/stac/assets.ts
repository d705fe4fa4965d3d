import { quote, unsupported } from "../../base/errors.js";
import type { BandRule } from "../../config/settings/scenes.js";
import { isNamedLikeImage } from "../../formats/sidecars.js";
import { SAMPLE_TYPES, type SampleType } from "../../raster/sample-types.js";
import type { Scaling } from "../../stages/image-info.js";
import { fixedRangeOf, holdsClasses } from "../scenes/satellite-bands.js";
import type { SceneGrid } from "../scenes/scene-item.js";
import { isOffsetApplied, SHIFTED, sentinelNameOf, UNSHIFTED } from "../scenes/sentinel-2.js";
import { type Fields, fieldsOf, listOf, numberOf, resolveHref, textOf } from "./json.js";
import { gridOf } from "./projection.js";

const MOST_ASSETS = 64;
const MOST_BANDS = 1024;
const IMAGE_TYPE = /^(image\/(tiff|geotiff|x\.geotiff|vnd\.stac\.geotiff|jp2|jpx|jpeg|png)|application\/vnd\.nitf)/i;

/** What an item says of one band. Names are in lower case. */
export interface DeclaredBand {
  readonly name?: string;
  readonly commonName?: string;
  readonly scaling?: Scaling;
  readonly noData?: number;
  readonly isCategorical?: boolean;
}

export interface DeclaredAsset {
  readonly key: string;
  readonly href: string;
  /** The name of its one band, where it is one of a stack. */
  readonly name?: string;
  readonly isVisual?: boolean;
  readonly type?: SampleType;
  /** Empty if the item does not say. */
  readonly bands: readonly DeclaredBand[];
  readonly grid?: SceneGrid;
  /** Whatever the item says that changes with the file. */
  readonly version?: string;
}

interface Candidate extends DeclaredAsset {
  readonly roles: readonly unknown[];
  readonly isImage: boolean;
}

/** The assets to serve. Throws `unsupported` if there are none. */
export function chooseAssets(
  item: Fields,
  document: string,
  named: string | undefined,
  rules: readonly BandRule[],
): DeclaredAsset[] {
  const properties = fieldsOf(item.properties);
  const all = Object.entries(fieldsOf(item.assets)).map(([key, asset]) =>
    describe(key, fieldsOf(asset), properties, document),
  );
  const wanted = rules.length > 0 ? rules.map(({ asset, name }) => asset ?? named ?? name) : named && [named];
  const chosen = wanted
    ? all.filter(({ key }) => wanted.some((one) => one.toLowerCase() === key.toLowerCase()))
    : usualAmong(all.filter(({ isImage }) => isImage));
  if (chosen.length === 0) {
    const has = all.length > 0 ? `only ${quote(all.map(({ key }) => key).join(", "))}` : "none";
    throw unsupported(
      `it has no asset ${wanted ? `named ${quote(wanted.join(", "))}` : "that holds imagery"}, and ${has} at all`,
    );
  }
  if (chosen.length > MOST_ASSETS) throw unsupported(`it has ${chosen.length} assets; expected at most ${MOST_ASSETS}`);
  const lost = chosen.find(({ href }) => !href);
  if (lost) throw unsupported(`its asset ${quote(lost.key)} has no href that may be followed`);
  return chosen.map(({ roles, isImage, ...asset }) => asset);
}

/** A stack of spectral bands, with any ready picture; or that picture; or the data. */
function usualAmong(images: readonly Candidate[]): Candidate[] {
  const visual = finestOf(images.filter(({ isVisual }) => isVisual));
  const others = images.filter(
    ({ isVisual, roles }) => !isVisual && !roles.some((role) => /thumbnail|overview/.test(`${role}`)),
  );
  const stack = stackOf(others, (name) => !!fixedRangeOf(name) || holdsClasses(name));
  if (stack.filter(({ name }) => !holdsClasses(name as string)).length >= 2) return visual ? [...stack, visual] : stack;
  if (visual) return [visual];
  const marked = others.filter(({ roles }) => roles.includes("data"));
  const data = marked.length > 0 ? marked : others;
  const several = data.find(({ bands }) => bands.length > 1);
  return data.length === 1 ? data : several ? [several] : stackOf(data, () => true);
}

/** Assets of one band each, and of those that hold the same band the finest. */
function stackOf(assets: readonly Candidate[], isWanted: (name: string) => boolean): Candidate[] {
  const byKey = new Map<string, Candidate[]>();
  for (const asset of assets.filter(({ bands }) => bands.length <= 1)) {
    const key = asset.key.toLowerCase().replace(/(_\d+m)?(-jp2)?$/, "");
    byKey.set(key, [...(byKey.get(key) ?? []), asset]);
  }
  const taken = new Set<string>();
  return [...byKey].flatMap(([key, copies]) => {
    const asset = finestOf(copies) as Candidate;
    const common = asset.bands[0]?.commonName;
    const isKnown = fixedRangeOf(key) || holdsClasses(key);
    // Sentinel-2 has three bands whose common name is rededge.
    const best = isKnown
      ? key
      : common && common !== "rededge"
        ? common
        : (sentinelNameOf(key, byKey.has("b8a")) ?? common ?? key);
    const name = taken.has(best) ? key : best;
    taken.add(name);
    return isWanted(best) ? [{ ...asset, name }] : [];
  });
}

/** Among equals, a TIFF before its copy in JPEG 2000, and else the first. */
function finestOf(assets: readonly Candidate[]): Candidate | undefined {
  const rank = ({ grid, key }: Candidate): number => (grid?.width ?? 0) - Number(/-jp2$/i.test(key)) * 2 ** 40;
  return assets.toSorted((a, b) => rank(b) - rank(a))[0];
}

function describe(key: string, asset: Fields, properties: Fields, document: string): Candidate {
  const href = resolveHref(asset.href, document) ?? "";
  const roles = listOf(asset.roles);
  const mediaType = textOf(asset.type);
  // An asset's field overrides the item's.
  const all = { ...properties, ...asset };
  const [spectral, raster, common] = [asset["eo:bands"], asset["raster:bands"], asset.bands].map(listOf);
  const own = Array.from(
    { length: Math.min(MOST_BANDS, Math.max(spectral.length, raster.length, common.length)) },
    (_, i) => ({
      ...all,
      ...fieldsOf(spectral[i]),
      ...fieldsOf(raster[i]),
      ...fieldsOf(common[i]),
    }),
  );
  const isOneBand = own.length === 0 && (asset["eo:common_name"] || asset["raster:scale"]);
  const described: Fields[] = isOneBand ? [all] : own;
  return {
    key,
    href,
    roles,
    isImage: mediaType ? IMAGE_TYPE.test(mediaType) : isNamedLikeImage(`${asset.href}`.split("?")[0]),
    isVisual: roles.includes("visual") || /^(visual|tci(_\d+m)?)$/i.test(key) || undefined,
    type: SAMPLE_TYPES.find((type) => type === (described[0] ?? all).data_type),
    bands: described.map(bandOf),
    grid: gridOf(all),
    version: JSON.stringify([asset["file:checksum"], asset["file:size"], asset.updated ?? properties.updated]),
  };
}

function bandOf(band: Fields): DeclaredBand {
  const commonName = textOf(band.common_name ?? band["eo:common_name"])?.toLowerCase();
  const [scale, offset] = [band.scale ?? band["raster:scale"], band.offset ?? band["raster:offset"]].map(numberOf);
  const stated: Scaling | undefined = scale || offset ? [scale || 1, offset ?? 0] : undefined;
  // Some catalogs of Sentinel-2 state only the baseline.
  const baseline = numberOf(band["s2:processing_baseline"]);
  const usual =
    baseline !== undefined && commonName && band.data_type !== "uint8"
      ? baseline >= 4
        ? SHIFTED
        : UNSHIFTED
      : undefined;
  const scaling = stated ?? usual;
  return {
    commonName,
    name: textOf(band.name)?.toLowerCase(),
    scaling: scaling && isOffsetApplied(band) ? [scaling[0], 0] : scaling,
    noData: numberOf(band.nodata) ?? (usual && 0),
    isCategorical: !!(band["classification:classes"] ?? band["classification:bitfields"]) || undefined,
  };
}
