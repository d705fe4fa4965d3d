// Writes data/crs.tsv from PROJ's database. Usage: tsx scripts/make-crs-table.ts PROJ.DB (needs the sqlite3 program).
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";

type Row = Record<string, string & number>;

const query = (sql: string): Row[] =>
  JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { encoding: "utf8", maxBuffer: 2 ** 28 }));
const byCode = (sql: string): Map<number, Row> => new Map(query(sql).map((row) => [Number(row.code), row]));

const METHODS: Readonly<Record<number, string>> = {
  9807: "tmerc",
  9802: "lcc",
  9801: "lcc",
  9822: "aea",
  9806: "cass",
  9829: "stere",
  9810: "stere",
  9809: "sterea",
  9820: "laea",
  9804: "merc",
  9805: "merc",
  9818: "poly",
  9815: "omerc",
  9812: "omerc +no_uoff",
  1024: "merc",
};
const PARAMETERS: Readonly<Record<number, string>> = {
  8801: "lat_0",
  8802: "lon_0",
  8805: "k_0",
  8806: "x_0",
  8807: "y_0",
  8811: "lat_0",
  8812: "lonc",
  8813: "alpha",
  8814: "gamma",
  8815: "k_0",
  8816: "x_0",
  8817: "y_0",
  8821: "lat_0",
  8822: "lon_0",
  8823: "lat_1",
  8824: "lat_2",
  8826: "x_0",
  8827: "y_0",
  8832: "lat_ts",
  8833: "lon_0",
};

const units = byCode("select * from unit_of_measure where auth_name = 'EPSG'");
const conversions = byCode("select * from conversion_table where auth_name = 'EPSG'");
const geodetic = byCode(`select g.*, e.semi_major_axis a, e.semi_minor_axis b, e.inv_flattening rf, e.uom_code unit,
  p.longitude pm, p.uom_code pmUnit from geodetic_crs g
  join geodetic_datum d on d.auth_name = g.datum_auth_name and d.code = g.datum_code
  join ellipsoid e on e.auth_name = d.ellipsoid_auth_name and e.code = d.ellipsoid_code
  join prime_meridian p on p.auth_name = d.prime_meridian_auth_name and p.code = d.prime_meridian_code
  where g.auth_name = 'EPSG' and g.type like 'geographic%'`);
// The widest area comes last, and so wins.
const shifts = byCode(`select h.*, h.source_crs_code code from (select * from helmert_transformation_table) h
  join usage u on u.object_table_name = 'helmert_transformation' and u.object_auth_name = h.auth_name and u.object_code = h.code
  join extent x on x.auth_name = u.extent_auth_name and x.code = u.extent_code
  where h.auth_name = 'EPSG' and h.target_crs_code = 4326 and not h.deprecated and h.method_code in (9603, 9606, 9607)
  order by (x.north_lat - x.south_lat) * abs(x.east_lon - x.west_lon), h.accuracy desc`);
const firstAxes = byCode(`select a.*, a.coordinate_system_code code, b.orientation second from axis a join axis b
  using (coordinate_system_auth_name, coordinate_system_code) where a.coordinate_system_auth_name = 'EPSG'
  and a.coordinate_system_order = 1 and b.coordinate_system_order = 2`);

/** In metres, degrees or as a plain ratio. */
function measure(value: number, unit: number): number {
  if (Number(unit) === 9110) {
    const [degrees, rest] = Math.abs(value).toFixed(10).split(".");
    return (
      Math.sign(value) *
      (Number(degrees) + Number(rest.slice(0, 2)) / 60 + Number(`${rest.slice(2, 4)}.${rest.slice(4)}`) / 3600)
    );
  }
  const { conv_factor: factor, type } = units.get(Number(unit)) as Row;
  return value * factor * (type === "angle" ? 180 / Math.PI : 1);
}

const tidy = (value: number): number => Number(value.toPrecision(13));

function datum(crs: Row): string {
  const shape = crs.rf ? `+rf=${crs.rf}` : `+b=${tidy(measure(crs.b, crs.unit))}`;
  const meridian = crs.pm ? ` +pm=${tidy(measure(crs.pm, crs.pmUnit))}` : "";
  const shift = shifts.get(Number(crs.code));
  const sign = Number(shift?.method_code) === 9607 ? -1 : 1;
  const terms = shift ? [shift.tx, shift.ty, shift.tz].map((t) => measure(t, shift.translation_uom_code)) : [];
  if (shift?.rotation_uom_code) {
    terms.push(...[shift.rx, shift.ry, shift.rz].map((r) => sign * measure(r, shift.rotation_uom_code) * 3600));
    terms.push(measure(shift.scale_difference, shift.scale_difference_uom_code) * 1e6);
  }
  return `+a=${tidy(measure(crs.a, crs.unit))} ${shape}${meridian}${terms.some(Boolean) ? ` +towgs84=${terms.map(tidy)}` : ""}`;
}

function projection(conversion: Row): string {
  const values = new Map<string, number>();
  for (let i = 1; conversion[`param${i}_code`]; i++) {
    values.set(
      PARAMETERS[conversion[`param${i}_code`]],
      measure(conversion[`param${i}_value`], conversion[`param${i}_uom_code`]),
    );
  }
  const method = Number(conversion.method_code);
  if (method === 9801) values.set("lat_1", values.get("lat_0") ?? 0);
  if (method === 9805) values.set("lat_ts", values.get("lat_1") ?? 0);
  if (method === 9829) values.set("lat_0", 90 * Math.sign(values.get("lat_ts") ?? 0));
  return `+proj=${METHODS[method]} ${Array.from(values, ([name, value]) => `+${name}=${tidy(value)}`).join(" ")}`;
}

const lines = ["code\tname\taxes\tdefinition"];
for (const crs of geodetic.values()) {
  const axis = firstAxes.get(Number(crs.coordinate_system_code)) as Row;
  if (Number(axis.uom_code) !== 9122) continue;
  lines.push(
    `EPSG:${crs.code}\t${crs.name}\t${axis.orientation === "north" ? "yx" : "xy"}\t+proj=longlat ${datum(crs)}`,
  );
}
for (const crs of query("select * from projected_crs where auth_name = 'EPSG'")) {
  const conversion = conversions.get(Number(crs.conversion_code));
  const base = geodetic.get(Number(crs.geodetic_crs_code));
  const axis = firstAxes.get(Number(crs.coordinate_system_code)) as Row;
  if (
    !conversion ||
    !base ||
    !METHODS[conversion.method_code] ||
    [axis.orientation, axis.second].includes("west" as never)
  )
    continue;
  const metres = tidy(measure(1, axis.uom_code));
  const definition = `${projection(conversion)} ${datum(base)}${metres === 1 ? "" : ` +to_meter=${metres}`}`;
  lines.push(`EPSG:${crs.code}\t${crs.name}\t${/^north/i.test(axis.name) ? "yx" : "xy"}\t${definition}`);
}
writeFileSync("data/crs.tsv", `${lines.join("\n")}\n`);
