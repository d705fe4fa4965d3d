import { badArgument, SkyquiltError } from "../base/errors.js";
import { scaling } from "../geo/affine.js";
import type { Resampling } from "../raster/resampling.js";
import { type Level, overviewLevel } from "../stages/levels.js";
import { completeLevels } from "../stages/pyramid.js";
import { resampled } from "../stages/resample/resample.js";
import { type Stage, withoutLag } from "../stages/stage.js";
import { DrawnStage, resamplable, usableLevels } from "./adapters.js";
import { integer, LONGEST_SIDE, positive } from "./checks.js";
import type { Scene } from "./types.js";

/** The magnification that names a level, if it has a round one. */
export function magnificationOf({ levels, bounds }: Stage, level: Level): number | undefined {
  const { width, height } = level.extent;
  const scale = bounds.width >= bounds.height ? level.scaleX : level.scaleY;
  const fits = (factor: number): boolean =>
    (factor > 1 || level === levels[0]) &&
    Math.abs(bounds.width / factor - width) < 1 &&
    Math.abs(bounds.height / factor - height) < 1;
  const factor = [2 ** Math.round(Math.log2(scale)), Math.round(scale)].find(fits);
  return factor && 1 / factor;
}

/** The grid of pixels at a magnification: a level of the stage or of its pyramid, or else one that spans the image. */
export function levelAt(stage: Stage, mag: number): Level {
  const { bounds, levels } = stage;
  positive("mag", mag);
  const held = [...levels, ...completeLevels(levels)].find(
    (level) => Math.abs((magnificationOf(stage, level) ?? 0) / mag - 1) < 1e-9,
  );
  const [width, height] = [bounds.width, bounds.height].map((side) => Math.max(1, Math.ceil(side * mag - 1e-6)));
  if (Math.max(width, height) > LONGEST_SIDE) throw badArgument("mag", mag, `sides of at most ${LONGEST_SIDE} pixels`);
  return held ?? overviewLevel(bounds, width, height);
}

/** The stage at one magnification, as a stage of one level. */
export function viewAt(stage: Stage, mag: number, resampling: Resampling): Stage {
  const level = levelAt(stage, mag);
  const only = (source: Stage, index: number): Stage =>
    new DrawnStage(
      source.info,
      [level],
      (target, _, context) => source.draw(target, index, context),
      (region, _, context) => source.prefetch(region, index, context),
    );
  if (usableLevels(stage, resampling).includes(level)) return only(stage, stage.levels.indexOf(level));
  const pyramid = resamplable(stage, resampling);
  const drawing = resampled(level.lag ? withoutLag(pyramid) : pyramid, scaling(level.scaleX, level.scaleY), {
    resampling,
  });
  return new DrawnStage(
    pyramid.info,
    [level],
    (target, _, context) => drawing.draw(target, context),
    (region, _, context) => drawing.prefetch(region, context),
  );
}

/** Fills in what was left out, and refuses a scene that does not lie within the image. */
export function resolveScene(stage: Stage, given: Partial<Scene> = {}): Scene {
  if (typeof given !== "object" || given === null) throw badArgument("scene", given, "an object");
  const { x = 0, y = 0, mag = 1 } = given;
  const { extent } = levelAt(stage, mag);
  const { width = Math.max(1, extent.width - x), height = Math.max(1, extent.height - y) } = given;
  const scene = { x, y, width, height, mag };
  for (const name of ["x", "y"] as const) integer(`The scene's ${name}`, scene[name], -LONGEST_SIDE);
  for (const name of ["width", "height"] as const) integer(`The scene's ${name}`, scene[name], 1);
  if (x >= 0 && y >= 0 && x + width <= extent.width && y + height <= extent.height) return scene;
  const full = mag === 1 ? "" : ` at mag ${mag} (${stage.bounds.width} × ${stage.bounds.height} in full)`;
  throw new SkyquiltError(
    "bad-argument",
    `the scene of ${width} × ${height} pixels at ${x}, ${y} reaches beyond the image, which is ${extent.width} × ${extent.height}${full}`,
  );
}
