import type { Scaling } from "../../stages/image-info.js";
import type { HeldBand, Membership, StatedScaling } from "./scene-rules.js";
import { dateOf } from "./sentinel-2.js";

/** By number: those of Landsat 8 and 9, and those of 4 to 7. */
const OLI = ["coastal", "blue", "green", "red", "nir", "swir16", "swir22", "pan", "cirrus", "lwir11", "lwir12"];
const TM = ["blue", "green", "red", "nir", "swir16", "lwir", "swir22", "pan"];

const FILE = /^(.*?(?:^|\/)(L[COTE]0([4-9])_L([12])[A-Z]{2}_\d{6}_(\d{8})_\d{8}_02_[A-Z\d]{2}))_(\w+)\.(\w+)$/i;
const BAND = /^(?:S[RT]_)?B(\d+)(?:_VCID_1)?$/i;

const SURFACE_REFLECTANCE: Scaling = [2.75e-5, -0.2];
const SURFACE_TEMPERATURE: Scaling = [0.00341802, 149];
const OLI_REFLECTANCE: Scaling = [2e-5, -0.1];
const QUALITY: HeldBand = { name: "qa_pixel", aliases: ["qa"], number: 12, index: 0, isCategorical: true };

export function landsatMember(path: string): Membership | undefined {
  const [, group, name, satellite, level, day, part] = FILE.exec(path) ?? [];
  if (!group) return undefined;
  const isOli = Number(satellite) >= 8;
  const number = Number(BAND.exec(part)?.[1]);
  const common = (isOli ? OLI : TM)[number - 1];
  const aliases = [part.toLowerCase(), ...(common === "nir" ? ["nir08"] : [])];
  const held: HeldBand = { name: common, aliases, number, index: 0, noData: 0, isPanchromatic: common === "pan" };
  return {
    group,
    name,
    date: dateOf(day),
    metadata: group,
    bands: common ? [held] : /^QA_PIXEL$/i.test(part) ? [QUALITY] : [],
    scalingOf(band, own, stated) {
      if (band.isCategorical) return undefined;
      const isHeat = band.name.startsWith("lwir");
      if (level === "2") return stated?.[band.number] ?? (isHeat ? SURFACE_TEMPERATURE : SURFACE_REFLECTANCE);
      return stated?.[band.number] ?? own ?? (isOli && !isHeat ? OLI_REFLECTANCE : undefined);
    },
  };
}

/** The key of the scene that this file describes, if it is such a file. */
export function landsatMetadataKey(path: string): string | undefined {
  const found = /_MTL\.(txt|xml|json)$/i.test(path) ? FILE.exec(path) : undefined;
  return found?.[1];
}

/** From an MTL file in any of its three forms. Level 1's reflectance is corrected for the height of the sun. */
export function landsatScaling(text: string): StatedScaling {
  const groupNamed = (name: string): string | undefined => text.split(name)[1];
  const valueIn = (group: string | undefined, name: string): number =>
    Number(new RegExp(`${name}["\\s]*[=:>]["\\s]*([-+\\d.e]+)`, "i").exec(group ?? "")?.[1]);
  // A file of Level 2 repeats Level 1's factors under the same names.
  const surface = groupNamed("LEVEL2_SURFACE_REFLECTANCE_PARAMETERS");
  const elevation = valueIn(text, "SUN_ELEVATION");
  const sun = !surface && elevation > 0 ? Math.sin((elevation * Math.PI) / 180) : 1;
  const entries = OLI.flatMap((_, i) => {
    const [light, heat] = [`REFLECTANCE_%_BAND_${i + 1}`, `TEMPERATURE_%_BAND_ST_B${i + 1}`].map((name, isHeat) =>
      ["MULT", "ADD"].map((term) => valueIn(isHeat ? text : (surface ?? text), name.replace("%", term))),
    );
    const scaling = [heat, light.map((term) => term / sun)].find((terms) => terms[0] && terms.every(Number.isFinite));
    return scaling ? [[i + 1, scaling]] : [];
  });
  if (entries.length === 0) throw new SyntaxError("it has no REFLECTANCE_MULT_BAND");
  return Object.fromEntries(entries);
}
