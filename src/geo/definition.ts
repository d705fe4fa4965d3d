import { quote, unsupported } from "../base/errors.js";
import { plainName } from "./crs-table.js";

/** By PROJ's names, in degrees and metres. */
export type Parameters = Record<string, number>;

/** Matched against the `plainName` of a method as EPSG, OGC or Esri calls it. */
const METHODS: readonly (readonly [RegExp, string])[] = [
  [/^(transversemercator(southorientated|3d|complex)?|gausskruger)$/, "tmerc"],
  [/^lambert(conicconformal|conformalconic)([12]sp(michigan)?|1spvariantb|westorientated)?$/, "lcc"],
  [/^lambertconicnearconformal$/, "lcca"],
  [/^albers(conic)?(equalarea)?$/, "aea"],
  [/^(colombiaurban|igacplanocartesiano)$/, "col_urban"],
  [/^cassini(soldner)?$/, "cass"],
  [/^hyperboliccassinisoldner$/, "cass +hyperbolic"],
  [/^(polarstereographic(variant[ab])?|stereographic((north|south)pole)?)$/, "stere"],
  [/^(oblique|double)stereographic$/, "sterea"],
  [
    /^(hotineobliquemercator(varianta|azimuthnaturalorigin)?|rectifiedskeworthomorphicnaturalorigin)$/,
    "omerc +no_uoff",
  ],
  [/^(hotineobliquemercator(variantb|azimuthcenter)|obliquemercator|rectifiedskeworthomorphiccenter)$/, "omerc"],
  [/^swissobliquecylindrical$/, "somerc"],
  [/^labordeobliquemercator$/, "labrd"],
  [/^lambertazimuthalequalarea$/, "laea"],
  [/^lambertazimuthalequalareaspherical$/, "laea +R_A"],
  [/^lambertcylindricalequalareaspherical$/, "cea +R_A"],
  [/^mercator([12]sp|variant[ab])?$/, "merc"],
  [/^(popularvisualisationpseudomercator|mercatorauxiliarysphere)$/, "webmerc"],
  [/^(american)?polyconic$/, "poly"],
  [/^krovak(northorientated)?$/, "krovak"],
  [/^krovakmodified(northorientated)?$/, "mod_krovak"],
  [/^equalearth$/, "eqearth"],
  [/^((lambert)?cylindricalequalarea|behrmann)$/, "cea"],
  [/^(modified)?azimuthalequidistant$/, "aeqd"],
  [/^guamprojection$/, "aeqd +guam"],
  [/^newzealandmapgrid$/, "nzmg"],
  [/^(equidistantcylindrical(spherical)?|equirectangular|platecarree)$/, "eqc"],
  [/^equidistantconic$/, "eqdc"],
  [/^sinusoidal$/, "sinu"],
  [/^mollweide$/, "moll"],
  [/^robinson$/, "robin"],
  [/^millercylindrical$/, "mill +R_A"],
  [/^eckertiv$/, "eck4"],
  [/^eckertvi$/, "eck6"],
  [/^gall(stereographic)?$/, "gall"],
  [/^naturalearth$/, "natearth"],
  [/^winkeltripel$/, "wintri"],
  [/^aitoff$/, "aitoff"],
  [/^hammer(aitoff)?$/, "hammer"],
  [/^goodehomolosine$/, "goode"],
  [/^interruptedgoodehomolosine$/, "igh"],
  [/^interruptedgoodehomolosineocean$/, "igh_o"],
  [/^bonne(southorientated)?$/, "bonne"],
  [/^vertical(nearside)?perspective$/, "nsper"],
  [/^gaussschreibertransversemercator$/, "gstmerc"],
  [/^quadrilateralizedsphericalcube$/, "qsc"],
  [/^gnomonic$/, "gnom"],
  [/^((local)?orthographic|local)$/, "ortho"],
  [/^orthographicspherical$/, "ortho +f=0"],
  [/^vandergrinteni?$/, "vandg +R_A"],
  [/^geostationarysatellite(sweepy)?$/, "geos"],
  [/^geostationarysatellitesweepx$/, "geos +sweep=x"],
];

const PARAMETERS: readonly (readonly [RegExp, string])[] = [
  [/^(falseeasting|eastingat)/, "x_0"],
  [/^(falsenorthing|northingat)/, "y_0"],
  [/^(ellipsoid)?scal(e|ing)factor/, "k_0"],
  [/^(standardparallel1|latitudeof(1st)?standardparallel)$/, "lat_1"],
  [/^(standardparallel2|latitudeof2ndstandardparallel)$/, "lat_2"],
  [/^(spherical)?latitudeof.*(origin|center|centre)$/, "lat_0"],
  [/^(centralmeridian|(spherical)?longitudeof.*(origin|center|centre))$/, "lon_0"],
  [/^azimuth/, "alpha"],
  [/^(rectifiedgridangle|anglefromrectifiedtoskewgrid|xyplanerotation)$/, "gamma"],
  [/^(satellite|viewpoint)?height$/, "h"],
  [/^projectionplaneoriginheight$/, "h_0"],
];

export const isLength = (parameter: string): boolean => /^(x_0|y_0|h|h_0)$/.test(parameter);

/** PROJ's name for a parameter. Undefined for one that its method implies. */
export function parameterName(name: string, method = ""): string | undefined {
  // This method has two origins, and its parallel runs through the natural one.
  if (plainName(method).endsWith("1spvariantb") && plainName(name) === "latitudeofnaturalorigin") return "lat_1";
  return PARAMETERS.find(([pattern]) => pattern.test(plainName(name)))?.[1];
}

/** One spelling for each projection, whichever dialect it came in, so that equal systems can be told by their text. */
export function projectionText(methodName: string, given: Parameters): string {
  const name = plainName(methodName);
  let method = METHODS.find(([pattern]) => pattern.test(name))?.[1];
  if (!method) throw unsupported(`the projection ${quote(methodName)} is not supported`);
  const p = { ...given };
  const drop = (...keys: string[]): void => {
    for (const key of keys) delete p[key];
  };
  if (name.endsWith("westorientated") || name.endsWith("southorientated")) p.x_0 = -(p.x_0 ?? 0);
  if (name.endsWith("southorientated")) p.y_0 = -(p.y_0 ?? 0);
  if (method === "lcc") p.lat_1 ??= p.lat_0;
  if (method === "lcc" && p.lat_2 === p.lat_1) drop("lat_2");
  if (method === "stere" && name !== "stereographic") {
    const latitude = p.lat_1 ?? p.lat_0 ?? 90;
    p.lat_0 = latitude < 0 ? -90 : 90;
    if (Math.abs(latitude) < 90 - 1e-9) p.lat_ts = latitude;
    drop("lat_1");
  }
  if (name === "behrmann") p.lat_1 = 30;
  if (method === "bonne") [p.lat_1, p.lat_0] = [p.lat_1 ?? p.lat_0, 0];
  if (["merc", "cea", "cea +R_A", "eqc"].includes(method)) {
    p.lat_ts = p.lat_1 ?? (method === "merc" ? p.lat_0 : 0) ?? 0;
    drop("lat_1", method === "merc" ? "lat_0" : "");
  }
  if (method.startsWith("omerc")) {
    p.gamma ??= p.alpha;
    if (method === "omerc" && Math.abs(p.alpha - 90) + Math.abs(p.gamma - 90) < 1e-8) method = "somerc";
    else [p.lonc, p.lon_0] = [p.lon_0 ?? 0, 0];
  }
  if (method === "somerc" || method.endsWith("krovak")) drop("alpha");
  if (!method.startsWith("omerc")) drop("gamma");
  if (method === "labrd") [p.azi, p.alpha] = [p.alpha, 0];
  if (method === "col_urban") [p.h_0, p.h] = [p.h_0 ?? p.h, 0];
  const terms = Object.keys(p)
    .sort()
    .map((key) => [key, Number((p[key] ?? 0).toFixed(isLength(key) ? 4 : 10))] as const)
    .filter(
      ([key, value]) => value !== (key === "k_0" ? 1 : 0) || (key === "lat_2" && method !== "merc") || key === "gamma",
    );
  if (terms.some(([, value]) => !Number.isFinite(value))) throw unsupported("a projection parameter is not a number");
  return [`+proj=${method}`, ...terms.map(([key, value]) => `+${key}=${value}`)].join(" ");
}

const tidy = (value: number): number => Number(value.toPrecision(12));

/** An inverse flattening of 0 means a sphere. */
export function ellipsoidText(a: number, inverseFlattening: number): string {
  if (!(a > 1e5 && a < 1e8 && (inverseFlattening === 0 || inverseFlattening > 2)))
    throw unsupported("its ellipsoid has no sensible size");
  const isSphere = inverseFlattening === 0 || inverseFlattening === Infinity;
  return `+a=${tidy(a)} ${isSphere ? `+b=${tidy(a)}` : `+rf=${tidy(inverseFlattening)}`}`;
}

export function meridianText(degrees: number): string {
  return degrees ? ` +pm=${Number(degrees.toFixed(9))}` : "";
}

/** `unit` is in metres, or for a geographic system in degrees. `axes` are two of e, w, n and s. */
export function definitionText(projection: string | undefined, datum: string, unit = 1, axes = "en"): string {
  if (!(unit > 0 && unit < 1e6)) throw unsupported("its unit has no sensible size");
  const scale = Math.abs(unit - 1) < 1e-7 ? "" : ` +to_${projection ? "meter" : "degree"}=${tidy(unit)}`;
  const turned = axes === "en" || axes === "ne" ? "" : ` +axis=${axes}u`;
  return `${projection ?? "+proj=longlat"} ${datum}${scale}${turned}`;
}

/** The terms of a PROJ string. One with no value has "". */
export function termsOf(definition: string): Record<string, string | undefined> {
  return Object.fromEntries(
    Array.from(definition.matchAll(/\+(\w+)(?:=(\S*))?/g), ([, key, value]) => [key, value ?? ""]),
  );
}
