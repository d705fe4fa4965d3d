// geodesy.tsv: the units, ellipsoids, meridians, datums and conversions that systems are made of.
import { hasCode } from "../../src/base/errors.js";
import { plainName } from "../../src/geo/crs-table.js";
import {
  ellipsoidText,
  meridianText,
  type Parameters,
  parameterName,
  projectionText,
} from "../../src/geo/definition.js";
import {
  conversions,
  datums,
  ellipsoids,
  geodetic,
  idOf,
  measure,
  meridians,
  projected,
  query,
  type Row,
  units,
} from "./database.js";
import { distinct, publishedRows, tidy, writeTable } from "./table-file.js";

/** Undefined for what we cannot place. */
export function ifSupported(make: () => string | undefined): string | undefined {
  try {
    return make();
  } catch (error) {
    if (hasCode(error, "unsupported")) return undefined;
    throw error;
  }
}

const shapeOf = (row: Row): string =>
  ellipsoidText(
    measure(row.semi_major_axis, row),
    row.inv_flattening ?? row.semi_major_axis / (row.semi_major_axis - row.semi_minor_axis),
  );
const datumKey = (id: string): string => id.replace("EPSG:", "");
export const datumKeyOf = (crs: string): string | undefined =>
  geodetic.has(crs) ? datumKey(idOf(geodetic.get(crs) as Row, "datum_")) : undefined;

export function datumText(id: string): string | undefined {
  const datum = datums.get(id);
  const [shape, meridian] = datum
    ? [ellipsoids.get(idOf(datum, "ellipsoid_")), meridians.get(idOf(datum, "prime_meridian_"))]
    : [];
  if (shape?.celestial_body_code !== "EARTH" || !meridian) return undefined;
  return `${shapeOf(shape)}${meridianText(measure(meridian.longitude, meridian))} +datum_id=${datumKey(id)}`;
}

export function conversionText(row: Row): string | undefined {
  const parameters: Parameters = {};
  for (let i = 1; row[`param${i}_code`]; i++) {
    const name = parameterName(row[`param${i}_name`], row.method_name);
    if (name) parameters[name] = measure(row[`param${i}_value`], row, `param${i}_uom_`);
  }
  return ifSupported(() => projectionText(row.method_name ?? "", parameters));
}

/** By datum and FIPS number, which only Esri's names hold. NAD27's are in US survey feet, and the others in metres. */
function statePlaneZones(): unknown[][] {
  return query(`select auth_name, code, alt_name name from alias_name where table_name = 'projected_crs' and source = 'ESRI'
    union all select auth_name, code, name from projected_crs where auth_name = 'ESRI'`)
    .filter((row) => projected.get(idOf(row))?.deprecated === 0)
    .flatMap((row) => {
      const [, datum, zone] = /^NAD_(1927|1983|1983_HARN)_StatePlane_\w+_FIPS_(\d+)$/.exec(row.name) ?? [];
      return zone
        ? [[`state-plane:${datum === "1983_HARN" ? "HARN" : datum.slice(2)} ${Number(zone)}`, idOf(row)]]
        : [];
    });
}

export function writeParts(): void {
  const ofEpsg = (rows: Map<string, Row>): Row[] => [...rows.values()].filter((row) => row.auth_name === "EPSG");
  const names = [
    ...datums.values(),
    ...query("select auth_name, code, alt_name name from alias_name where table_name = 'geodetic_datum'"),
  ]
    .sort(
      (a, b) =>
        a.auth_name.localeCompare(b.auth_name) ||
        (datums.get(idOf(a))?.deprecated as number) - (datums.get(idOf(b))?.deprecated as number),
    )
    .flatMap((row) =>
      [row.name, row.name.replace(/ ensemble$/, "")].map((name) => [`datum:${plainName(name)}`, datumText(idOf(row))]),
    );
  const systems = new Set(publishedRows("crs").map(([code]) => code));
  const rows = [
    ...ofEpsg(units).map((row) => [`unit:${row.code}`, row.conv_factor && tidy(measure(1, row, ""))]),
    ...ofEpsg(ellipsoids).map((row) => [`ellipsoid:${row.code}`, ifSupported(() => shapeOf(row))]),
    ...ofEpsg(meridians).map((row) => [`meridian:${row.code}`, tidy(measure(row.longitude, row))]),
    ...ofEpsg(datums).map((row) => [`datum:${row.code}`, datumText(idOf(row))]),
    ...names,
    ...query(`select deprecated_code code, replacement_code next from deprecation where table_name = 'projected_crs'
      and deprecated_auth_name = 'EPSG' and replacement_auth_name = 'EPSG' group by 1 having count(*) = 1`)
      .filter(({ code }) => !systems.has(`EPSG:${code}`))
      .map(({ code, next }) => [`successor:${code}`, next]),
    ...statePlaneZones(),
    ...ofEpsg(conversions).map((row) => [`conversion:${row.code}`, conversionText(row)]),
  ];
  const isRestored = (key: string): boolean =>
    key.startsWith("successor:") && projected.get(key.replace("successor", "EPSG"))?.deprecated === 0;
  const published = publishedRows("geodesy").map(([key, value]) => [
    isRestored(key) ? key.replace("successor", "former-successor") : key,
    value,
  ]);
  writeTable(
    "geodesy",
    "value",
    distinct([...published, ...rows.filter(([, value]) => value !== undefined && value !== null)]),
  );
}
