import { plainName } from "../../geo/crs-table.js";
import { statePlane, US_FOOT } from "../placing/state-plane.js";

/** In metres. To Erdas, plain feet are US survey feet. */
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(m|met(er|re)s?)$/, 1],
  [/^centimeters?$/, 0.01],
  [/^kilometers?$/, 1000],
  [/^(ft|(ussurvey)?f(ee|oo)t|footus)$/, US_FOOT],
  [/^internationalf(ee|oo)t$/, 0.3048],
  [/^clarkef(ee|oo)t$/, 0.3047972651],
  [/^indianf(ee|oo)t$/, 0.3047995142],
  [/^modifiedamericanf(ee|oo)t$/, 0.304812253],
];

/** In metres: the unit that the file's main citation names. As in GDAL, it overrules the keys. */
export function citedUnit(citation: string): number | undefined {
  const named = citation.startsWith("IMAGINE GeoTIFF Support") ? /^Units = ([^\n|]*)/m : /LUnits = ([^\n|]*)/;
  const name = plainName(named.exec(citation)?.[1] ?? "");
  return UNITS.find(([pattern]) => pattern.test(name))?.[1];
}

/** The code of a State Plane zone that only the citations name. */
export function citedStatePlane(citations: string): string | undefined {
  const [, year, harn, fips] =
    /Projection Name = NAD_19(27|83)(_HARN)?_StatePlane_\w{1,60}_FIPS_(\d+)/.exec(citations) ?? [];
  if (fips) return statePlane(Number(fips), harn ? "HARN" : year, true);
  const zone = Number(/State Plane Zone (-?\d+)/.exec(citations)?.[1]);
  return zone ? statePlane(Math.abs(zone), /NAD(?: = )?(27|83)/.exec(citations)?.[1] ?? "HARN", zone < 0) : undefined;
}
