// Writes the tables in data/ from PROJ's database. Usage: tsx scripts/make-crs-table.ts PROJ.DB (needs the sqlite3 program).
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { hasCode } from "../src/base/errors.js";
import { plainName } from "../src/geo/crs-table.js";
import { toGeocentric } from "../src/geo/datum-shift.js";
import {
  definitionText,
  ellipsoidText,
  meridianText,
  type Parameters,
  parameterName,
  projectionText,
  termsOf as termsOfText,
} from "../src/geo/definition.js";
import { crsFromWkt } from "../src/geo/wkt.js";

// biome-ignore lint/suspicious/noExplicitAny: SQLite gives each column its own type.
type Row = Record<string, any>;

const query = (sql: string): Row[] =>
  JSON.parse(execFileSync("sqlite3", ["-json", process.argv[2], sql], { encoding: "utf8", maxBuffer: 2 ** 28 }));
const idOf = (row: Row, link = ""): string => `${row[`${link}auth_name`]}:${row[`${link}code`]}`;
const byId = (sql: string): Map<string, Row> => new Map(query(sql).map((row) => [idOf(row), row]));
const write = (name: string, head: string, rows: unknown[][]): void =>
  writeFileSync(
    `data/${name}.tsv`,
    `skyquilt-${name}-1\t${head}\n${rows.map((row) => `${row.join("\t")}\n`).join("")}`,
  );
const tidy = (value: number): number => Number(value.toPrecision(12));

const [units, ellipsoids, meridians, datums, conversions, geodetic, projected] = [
  "unit_of_measure",
  "ellipsoid",
  "prime_meridian",
  "geodetic_datum",
  "conversion",
  "geodetic_crs",
  "projected_crs",
].map((table) => byId(`select * from ${table} where auth_name in ('EPSG', 'ESRI')`));
const axes = byId(`select coordinate_system_auth_name auth_name, coordinate_system_code code, a.name, a.uom_auth_name,
  a.uom_code, a.orientation first, b.orientation second from axis a join axis b
  using (coordinate_system_auth_name, coordinate_system_code)
  where a.coordinate_system_order = 1 and b.coordinate_system_order = 2`);
const areasOf = (...tables: string[]): Map<string, Row> =>
  byId(`select object_auth_name auth_name, object_code code, round(west_lon, 2) || ',' || round(south_lat, 2) || ',' ||
    round(east_lon, 2) || ',' || round(north_lat, 2) area from usage
    join extent x on x.auth_name = extent_auth_name and x.code = extent_code
    where object_table_name in ('${tables.join("', '")}') order by north_lat - south_lat`);

/** In metres, degrees or as a plain ratio. */
function measure(value: number, row: Row, link = "uom_"): number {
  if (Number(row[`${link}code`]) === 9110) {
    const [degrees, rest] = Math.abs(value).toFixed(12).split(".");
    const seconds = Number(`${rest.slice(2, 4)}.${rest.slice(4)}`);
    return Math.sign(value) * (Number(degrees) + Number(rest.slice(0, 2)) / 60 + seconds / 3600);
  }
  const { conv_factor: factor, type } = units.get(idOf(row, link)) as Row;
  return factor ? value * factor * (type === "angle" ? 180 / Math.PI : 1) : value;
}

/** Undefined for what we cannot place. */
function ifSupported(make: () => string | undefined): string | undefined {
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
const datumKeyOf = (crs: string): string | undefined =>
  geodetic.has(crs) ? datumKey(idOf(geodetic.get(crs) as Row, "datum_")) : undefined;

function datumText(id: string): string | undefined {
  const datum = datums.get(id);
  const [shape, meridian] = datum
    ? [ellipsoids.get(idOf(datum, "ellipsoid_")), meridians.get(idOf(datum, "prime_meridian_"))]
    : [];
  if (shape?.celestial_body_code !== "EARTH" || !meridian) return undefined;
  return `${shapeOf(shape)}${meridianText(measure(meridian.longitude, meridian))} +datum_id=${datumKey(id)}`;
}

function conversionText(row: Row): string | undefined {
  const parameters: Parameters = {};
  for (let i = 1; row[`param${i}_code`]; i++) {
    const name = parameterName(row[`param${i}_name`]);
    if (name) parameters[name] = measure(row[`param${i}_value`], row, `param${i}_uom_`);
  }
  return ifSupported(() => projectionText(row.method_name ?? "", parameters));
}

function writeParts(): void {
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
  const rows = [
    ...ofEpsg(units).map((row) => [`unit:${row.code}`, row.conv_factor && tidy(measure(1, row, ""))]),
    ...ofEpsg(ellipsoids).map((row) => [`ellipsoid:${row.code}`, ifSupported(() => shapeOf(row))]),
    ...ofEpsg(meridians).map((row) => [`meridian:${row.code}`, tidy(measure(row.longitude, row))]),
    ...ofEpsg(datums).map((row) => [`datum:${row.code}`, datumText(idOf(row))]),
    ...names,
    ...query(`select deprecated_code code, replacement_code next from deprecation where table_name = 'projected_crs'
      and deprecated_auth_name = 'EPSG' and replacement_auth_name = 'EPSG' group by 1 having count(*) = 1`).map(
      ({ code, next }) => [`successor:${code}`, next],
    ),
    ...ofEpsg(conversions).map((row) => [`conversion:${row.code}`, conversionText(row)]),
  ];
  const seen = new Set<unknown>();
  write(
    "geodesy",
    "value",
    rows.filter(([key, value]) => value !== undefined && value !== null && !seen.has(key) && seen.add(key)),
  );
}

/** Position vector terms. A pivot, as Molodensky-Badekas has one, is folded into the translation. */
function termsOf(row: Row): number[] {
  const sign = [9607, 1032, 1038, 9636, 1034, 1039, 1056, 1057].includes(Number(row.method_code)) ? -1 : 1;
  const move = [row.tx, row.ty, row.tz].map((t) => measure(t, row, "translation_uom_"));
  if (!row.rotation_uom_code) return move;
  const turn = [row.rx, row.ry, row.rz].map((r) => sign * measure(r, row, "rotation_uom_") * 3600);
  const scale = measure(row.scale_difference, row, "scale_difference_uom_");
  const [x, y, z] = [row.px, row.py, row.pz].map((p) => p ?? 0);
  const [rx, ry, rz] = turn.map((r) => (r * Math.PI) / 648000);
  const turned = [x - rz * y + ry * z, rz * x + y - rx * z, rx * y - ry * x + z];
  return [...move.map((t, i) => t + [x, y, z][i] - (1 + scale) * turned[i]), ...turn, scale * 1e6];
}

interface Step {
  readonly from: string;
  readonly to: string;
  readonly code: string;
  readonly name: string;
  readonly accuracy: Row[string];
  readonly area: string;
  readonly terms: number[];
}

function sharedArea(...areas: string[]): string | undefined {
  const [a, b] = areas.map((area) => area.split(",").map(Number));
  const shared = a.map((edge, i) => (i < 2 ? Math.max(edge, b[i]) : Math.min(edge, b[i])));
  return shared[0] < shared[2] && shared[1] < shared[3] ? shared.join() : undefined;
}

/** Offsets of longitude and latitude as Helmert terms: a turn about the axis, and a move that is right mid-area. */
function offsetSteps(): Step[] {
  const areas = areasOf("other_transformation");
  const rows = query(
    "select * from other_transformation where auth_name = 'EPSG' and method_code in (9601, 9619) and not deprecated ",
  );
  return rows.flatMap((row) => {
    const [from, to] = [datumKeyOf(idOf(row, "source_crs_")), datumKeyOf(idOf(row, "target_crs_"))];
    const area = areas.get(idOf(row))?.area;
    if (!from || !to || from === to || !area) return [];
    const [source, target] = [from, to].map((key) => termsOfText(datumText(`EPSG:${key}`) ?? ""));
    const offsets = [1, 2].map((i) =>
      row[`param${i}_code`] ? measure(row[`param${i}_value`], row, `param${i}_uom_`) : 0,
    );
    const [north, east] = Number(row.method_code) === 9601 ? [0, offsets[0]] : offsets;
    const [west, south, eastEdge, northEdge] = area.split(",").map(Number);
    const middle = ({ a, rf }: typeof source, northwards: number): number[] =>
      toGeocentric((west + eastEdge) / 2, (south + northEdge) / 2 + northwards, {
        a: Number(a),
        es: (2 - 1 / Number(rf)) / Number(rf),
      });
    const move = middle(target, north).map((value, i) => value - middle(source, 0)[i]);
    // Prime meridians are applied apart from the datum.
    const turn = Number(((east - Number(source.pm ?? 0) + Number(target.pm ?? 0)) * 3600).toFixed(4));
    return [
      {
        from,
        to,
        area,
        code: idOf(row),
        name: row.name,
        accuracy: row.accuracy ?? 999,
        terms: [...move, 0, 0, turn, 0],
      },
    ];
  });
}

function writeShifts(): void {
  const areas = areasOf("helmert_transformation");
  const superseded = byId(`select superseded_auth_name auth_name, superseded_code code from supersession
    where superseded_table_name = 'helmert_transformation' and replacement_table_name = 'helmert_transformation' and same_source_target_crs`);
  const steps = query(
    "select * from helmert_transformation where auth_name in ('EPSG', 'ESRI') and rate_tx is null and epoch is null",
  ).flatMap((row) => {
    const [from, to] = [datumKeyOf(idOf(row, "source_crs_")), datumKeyOf(idOf(row, "target_crs_"))];
    const isDefault =
      (row.auth_name === "EPSG" || !!from?.startsWith("ESRI")) && !row.deprecated && !superseded.has(idOf(row));
    const step = {
      code: idOf(row),
      name: row.name,
      accuracy: isDefault ? (row.accuracy ?? 999) : "",
      area: areas.get(idOf(row))?.area,
    };
    const terms = termsOf(row);
    return from && to && step.area
      ? [
          { ...step, from, to, terms },
          { ...step, from: to, to: from, terms: terms.map((term) => -term) },
        ]
      : [];
  });
  const direct = steps.filter(({ to }) => to === "6326");
  const served = (datum: string): boolean => direct.some(({ from, accuracy }) => from === datum && accuracy !== "");
  // A datum with no way of its own goes through one that counts as WGS 84, as ETRS89 does.
  const hubs = new Set(
    direct
      .filter(({ terms, accuracy }) => accuracy !== "" && accuracy <= 4 && !terms.some(Boolean))
      .map(({ from }) => from),
  );
  const indirect = steps
    .filter(({ from, to }) => hubs.has(to) && from !== "6326")
    .map((step) => (served(step.from) ? { ...step, accuracy: "" } : step));
  const all: Step[] = [...direct, ...indirect];
  // The rest take two steps or three, whose small terms simply add up.
  const possible = [...offsetSteps(), ...steps.filter(({ accuracy }) => accuracy !== "")];
  const firstSteps = byId(`select step_auth_name auth_name, step_code code from concatenated_operation_step
    join concatenated_operation c on c.auth_name = operation_auth_name and c.code = operation_code
    where step_number = 1 and target_crs_code = 4326 and not deprecated`);
  // Where EPSG names a route, no other is taken.
  const hasRoute = new Set(possible.filter(({ code }) => firstSteps.has(code)).map(({ from }) => from));
  const links = possible.filter(({ from, code }) => firstSteps.has(code) || !hasRoute.has(from));
  for (let round = 0; round < 2; round++) {
    const placed = all.filter(({ accuracy }) => accuracy !== "");
    const isPlaced = new Set(["6326", ...placed.map(({ from }) => from)]);
    for (const link of links.filter(({ from }) => !isPlaced.has(from))) {
      if (link.to === "6326") all.push(link);
      for (const next of placed.filter(({ from }) => from === link.to)) {
        const terms = Array.from({ length: 7 }, (_, i) => (link.terms[i] ?? 0) + (next.terms[i] ?? 0));
        const area = sharedArea(link.area, next.area);
        if (area)
          all.push({
            ...next,
            from: link.from,
            name: `${link.name} + ${next.name}`,
            accuracy: link.accuracy + next.accuracy,
            area,
            terms,
          });
      }
    }
  }
  write(
    "shifts",
    "code\tname\taccuracy\tarea\tterms",
    all.map(({ from, code, name, accuracy, area, terms }) => [from, code, name, accuracy, area, terms.map(tidy)]),
  );
}

function definitionOf(crs: Row): string | undefined {
  if (crs.text_definition) return ifSupported(() => crsFromWkt(crs.text_definition, false));
  const axis = axes.get(idOf(crs, "coordinate_system_")) as Row;
  const datum = datumText(idOf(geodetic.get(idOf(crs, "geodetic_crs_")) ?? crs, "datum_"));
  if (!datum) return undefined;
  if (!crs.conversion_code) return definitionText(undefined, datum, measure(1, axis));
  const conversion = conversions.get(idOf(crs, "conversion_"));
  const projection = conversion && conversionText(conversion);
  // Both axes of a polar system point north, or south.
  const directions = axis.first[0] === axis.second[0] ? "en" : axis.first[0] + axis.second[0];
  return projection && definitionText(projection, datum, measure(1, axis), directions);
}

function writeSystems(): void {
  const areas = areasOf("geodetic_crs", "projected_crs");
  const rank = (crs: Row): number =>
    (crs.auth_name === "EPSG" ? 0 : 4) + 2 * crs.deprecated + Number(crs.type === "geographic 3D");
  // The first row with a definition names the files that have it, so the likeliest code comes first.
  const systems = [
    ...[...geodetic.values()].filter(({ type }) => type.startsWith("geographic")),
    ...projected.values(),
  ].sort((a, b) => rank(a) - rank(b) || Number(a.code) - Number(b.code));
  const rows = systems.map((crs) => {
    const axis = axes.get(idOf(crs, "coordinate_system_"));
    const northFirst = axis && /^(northing|geodetic latitude)/i.test(axis.name) && axis.second !== "west";
    return [idOf(crs), crs.name, northFirst ? "yx" : "xy", areas.get(idOf(crs))?.area ?? "", definitionOf(crs)];
  });
  write(
    "crs",
    "name\taxes\tarea\tdefinition",
    rows.filter((row) => row[4]),
  );
}

// Esri's systems are WKT, whose datums are looked up in the parts.
writeParts();
writeShifts();
writeSystems();
