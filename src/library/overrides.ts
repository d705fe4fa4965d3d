import { badArgument } from "../base/errors.js";
import { isInvertible } from "../geo/affine.js";
import { getCrs } from "../geo/crs.js";
import { bytesPerSample, isFloat } from "../raster/sample-types.js";
import { Relabelled } from "../stages/stage.js";
import { checkRange, integer, oneOf } from "./checks.js";
import { derived, StageImage } from "./stage-image.js";
import type { Image, Layout, Properties } from "./types.js";

const NAMES: readonly (keyof Properties)[] = [
  "bitsPerSample",
  "colorModel",
  "alphaBand",
  "noData",
  "background",
  "dynamicRange",
  "palette",
  "transform",
  "crs",
  "metadata",
];

/** The same samples with other properties. A property that is named as `undefined` is removed. */
export function override(image: Image, changes: Partial<Properties>): Image {
  const { stage, verbatim } = StageImage.partsOf(image);
  const names = (Object.keys(changes) as (keyof Properties)[]).map((name) => oneOf("A property", name, NAMES));
  const { background, dynamicRange, metadata, ...meaning } = checked(image, {
    ...image,
    ...implied(image, changes),
    ...changes,
    ...(changes.crs !== undefined && { crs: getCrs(String(changes.crs)).id }),
  });
  return derived(image, {
    label: `override ${names.join(", ")}`,
    stage: new Relabelled(stage, { ...stage.info, ...meaning }),
    stamp: "",
    background,
    dynamicRange,
    metadata,
    verbatim,
  });
}

function implied({ type, colorModel }: Image, changes: Partial<Properties>): Partial<Properties> {
  const { bitsPerSample: bits, palette } = changes;
  const values = bits && 2 ** (type.startsWith("int") ? bits - 1 : bits);
  return {
    ...(values && values > 1 && !isFloat(type) && { dynamicRange: [0, values - 1] }),
    ...("palette" in changes && (palette || colorModel === "palette") && { colorModel: palette ? "palette" : "gray" }),
  };
}

/** Gives copies, so that the caller's later changes do not reach the image. */
function checked({ bands, type }: Layout, given: Partial<Properties>): Properties {
  const { alphaBand, dynamicRange, palette, transform, crs, metadata = {} } = given;
  const { bitsPerSample = 8 * bytesPerSample(type), colorModel = bands > 2 ? "bands" : "gray" } = given;
  const colours = bands - Number(alphaBand !== undefined);
  const pixel = (name: "noData" | "background"): number[] | undefined => {
    const value = given[name];
    const isPixel = Array.isArray(value) && value.every((sample) => typeof sample === "number");
    if (value === undefined || (isPixel && [1, colours, bands].includes(value.length))) return value && [...value];
    throw badArgument(name, value, `a list of one number, or of one for each of the ${bands} bands`);
  };
  checkRange("dynamicRange", dynamicRange);
  if (transform !== undefined && !(transform?.length === 6 && isInvertible(transform)))
    throw badArgument("transform", transform, "six numbers that give a pixel a size");
  const isTable = palette instanceof Uint8Array && palette.length > 0 && palette.length % 4 === 0;
  if ((palette || colorModel === "palette") && !(isTable && colours === 1 && !isFloat(type)))
    throw badArgument("palette", palette, "a Uint8Array of four bytes an index, for one band of integers");
  if (colorModel === "rgb" && colours < 3) throw badArgument("colorModel", colorModel, `one for ${colours} bands`);
  return {
    bitsPerSample: integer("bitsPerSample", bitsPerSample, 1, 8 * bytesPerSample(type)),
    colorModel: oneOf("colorModel", colorModel, ["gray", "min-is-white", "rgb", "palette", "bands"]),
    alphaBand: alphaBand === undefined ? undefined : integer("alphaBand", alphaBand, bands > 1 ? 0 : 1, bands - 1),
    noData: pixel("noData"),
    background: pixel("background"),
    dynamicRange: dynamicRange && [...dynamicRange],
    palette: palette && Uint8Array.from(palette),
    transform: transform && [...transform],
    crs,
    metadata: Object.fromEntries(Object.entries(metadata).map(([name, value]) => [name, String(value)])),
  };
}
