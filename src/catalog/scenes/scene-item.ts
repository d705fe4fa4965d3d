import { hashOf } from "../../base/hash.js";
import { stepSizes } from "../../geo/affine.js";
import { fullLevel } from "../../stages/levels.js";
import { type Header, READERS_REVISION, scalingOf } from "../index/header.js";
import type { Item } from "../index/item.js";
import type { Band, BandSource, Scene, SceneKind } from "../index/scene.js";
import type { HeldBand, Membership, SceneRules, StatedScaling } from "./scene-rules.js";

/** One band of one file. */
export interface Part {
  readonly file: Item;
  readonly member: Membership;
  readonly band: HeldBand;
}

/** Where a scene's pixels lie. */
export type SceneGrid = Pick<Item, "transform" | "model"> & Pick<Header, "width" | "height" | "crs">;

/** `path` names it in the index, and `version` differs whenever any of its files does. */
export function sceneItem(path: string, scene: Scene, kind: SceneKind, grid: SceneGrid, version: string): Item {
  const { width, height, crs, transform, model } = grid;
  const header: Header = {
    width,
    height,
    crs,
    type: "float32",
    bands: scene.sources.length,
    bitsPerSample: 32,
    colorModel: "bands",
    levels: [fullLevel(width, height)],
    hasNoData: false,
    // Its files may be transparent anywhere.
    hasAlpha: true,
    storage: { format: scene.stac ? "STAC item" : "scene", compression: "", blockSize: [width, height] },
    revision: READERS_REVISION,
    scene: kind,
  };
  const digest = hashOf(JSON.stringify([path, version, scene.sources, kind, grid]));
  const file = { path, size: 0, modifiedMs: 0, version: digest };
  return { path, digest, header, transform, model, scene, assets: [{ file, sidecars: [] }] };
}

/** Of files in the catalog, one for each band. It is named after its first band's file. */
export function sceneOfParts(given: readonly Part[], rules: SceneRules, stated: StatedScaling | undefined): Item {
  const parts = given.toSorted((a, b) => a.band.number - b.band.number);
  const candidates = parts.filter(({ band }) => !band.isPanchromatic);
  const { file: finest } = (candidates.length > 0 ? candidates : parts).reduce((a, b) => (isFiner(b, a) ? b : a));
  const files = [...new Set(parts.map(({ file }) => file))];
  const sources = parts.map(
    ({ file, band: { index, noData } }): BandSource => ({ file: files.indexOf(file), index, noData }),
  );
  const bands = parts.map(({ file, member, band }): Band => {
    const { name, aliases, number, index } = band;
    const { header } = file;
    const step = Math.round(pixelSizeOf(file) / pixelSizeOf(finest));
    return {
      name,
      aliases,
      number,
      type: header.type,
      scaling: member.scalingOf(band, header.scaling && scalingOf(header, index), stated),
      isCategorical: band.isCategorical || header.colorModel === "palette" || undefined,
      step: step > 1 ? step : undefined,
    };
  });
  const [{ member, file: first }] = parts;
  const scene = { name: member.name, date: member.date, files: files.map(({ path }) => path), sources };
  const { transform, model, header } = finest;
  const grid = { transform, model, width: header.width, height: header.height, crs: header.crs };
  const version = files.map(({ digest, header }) => `${digest}${header.correction ?? ""}${header.overviewsKeepValues}`);
  return sceneItem(first.path, scene, rules.kindOf(bands), grid, version.join());
}

export function isFiner(a: Part, b: Part): boolean {
  return pixelSizeOf(a.file) < 0.999 * pixelSizeOf(b.file);
}

/** Files that have no transform are taken to cover the same ground. */
function pixelSizeOf({ transform, header }: Item): number {
  return transform ? stepSizes(transform)[0] : 1 / header.width;
}
