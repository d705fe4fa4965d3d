// shifts.tsv: each datum's ways to WGS 84.
import { helmertShift, toGeocentric } from "../../src/geo/datum-shift.js";
import { termsOf } from "../../src/geo/definition.js";
import { areasOf, byId, idOf, measure, query, type Row } from "./database.js";
import { datumKeyOf, datumText } from "./parts.js";
import { publishedRows, tidy, writeTable } from "./table-file.js";

/** Methods for rotations that are too large to be added up. */
const FULL_MATRIX = [1132, 1133, 1140];

/** Position vector terms. A pivot, as Molodensky-Badekas has one, is folded into the translation. */
function helmertTerms(row: Row, area: string): number[] {
  const sign = [9607, 1032, 1038, 9636, 1034, 1039, 1056, 1057, 1149, ...FULL_MATRIX].includes(Number(row.method_code))
    ? -1
    : 1;
  const move = [row.tx, row.ty, row.tz].map((t) => measure(t, row, "translation_uom_"));
  if (!row.rotation_uom_code) return move;
  const turn = [row.rx, row.ry, row.rz].map((r) => sign * measure(r, row, "rotation_uom_") * 3600);
  const scale = measure(row.scale_difference, row, "scale_difference_uom_");
  const [x, y, z] = [row.px, row.py, row.pz].map((p) => p ?? 0);
  const [rx, ry, rz] = turn.map((r) => (r * Math.PI) / 648000);
  const turned = [x - rz * y + ry * z, rz * x + y - rx * z, rx * y - ry * x + z];
  if (FULL_MATRIX.includes(Number(row.method_code))) {
    // They serve small islands, so what adding up leaves out is the same all over, and joins the translation.
    const [west, south] = area.split(",").map(Number);
    const [u, v, w] = toGeocentric(west, south, { a: 6378137, es: 0.00669438 });
    const about = (a: number, b: number, angle: number): number[] => [
      a * Math.cos(angle) - b * Math.sin(angle),
      a * Math.sin(angle) + b * Math.cos(angle),
    ];
    const [v1, w1] = about(v, w, rx);
    const [w2, u1] = about(w1, u, ry);
    const exact = [...about(u1, v1, rz), w2];
    const added = [u - rz * v + ry * w, rz * u + v - rx * w, rx * v - ry * u + w];
    return [...move.map((t, i) => t + (1 + scale) * (exact[i] - added[i])), ...turn, scale * 1e6];
  }
  return [...move.map((t, i) => t + [x, y, z][i] - (1 + scale) * turned[i]), ...turn, scale * 1e6];
}

const WRONG_METRES = 5;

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
    const [source, target] = [from, to].map((key) => termsOf(datumText(`EPSG:${key}`) ?? ""));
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

/** Each in both directions. One that is not to be a default has no accuracy. */
function helmertSteps(): Step[] {
  const areas = areasOf("helmert_transformation");
  const superseded = byId(`select superseded_auth_name auth_name, superseded_code code from supersession
    where superseded_table_name = 'helmert_transformation' and replacement_table_name = 'helmert_transformation' and same_source_target_crs`);
  return query(
    "select * from helmert_transformation where auth_name in ('EPSG', 'ESRI') and rate_tx is null and epoch is null",
  ).flatMap((row) => {
    const [from, to] = [datumKeyOf(idOf(row, "source_crs_")), datumKeyOf(idOf(row, "target_crs_"))];
    const isDefault =
      (row.auth_name === "EPSG" || !!from?.startsWith("ESRI") || from === "6326") &&
      !row.deprecated &&
      !superseded.has(idOf(row));
    const step = {
      code: idOf(row),
      name: row.name,
      accuracy: isDefault ? (row.accuracy ?? 999) : "",
      area: areas.get(idOf(row))?.area,
    };
    const terms = helmertTerms(row, step.area ?? "");
    return from && to && step.area
      ? [
          { ...step, from, to, terms },
          { ...step, from: to, to: from, terms: terms.map((term) => -term) },
        ]
      : [];
  });
}

function singleStepsToWgs84(steps: readonly Step[]): Step[] {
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
  return [...direct, ...indirect];
}

/** The other datums take two steps or three, whose small terms simply add up. */
function withChains(single: readonly Step[], steps: readonly Step[]): Step[] {
  const all = [...single];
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
  return all;
}

/** In metres, in the middle of its area. */
function lengthOf({ from, area, terms }: Step): number {
  const { a, rf } = termsOf(datumText(from.includes(":") ? from : `EPSG:${from}`) ?? "");
  const shift = helmertShift(terms, { a: Number(a), es: rf ? (2 - 1 / Number(rf)) / Number(rf) : 0 });
  const [west, south, east, north] = area.split(",").map(Number);
  const [x, y] = [west < east ? (west + east) / 2 : west, (south + north) / 2];
  const [u, v] = shift?.toWgs84(x, y) ?? [x, y];
  return 111_000 * Math.hypot((u - x) * Math.cos((y * Math.PI) / 180), v - y);
}

/** A new default retires seeded caches, so a published datum gets one only if it had none, and lay wrongly for that. */
function keepingDefaults(steps: readonly Step[]): Step[] {
  const inUse = new Set(publishedRows("crs").map((row) => termsOf(row[4]).datum_id));
  const served = new Set(publishedRows("shifts").flatMap(([datum, , , accuracy]) => (accuracy ? [datum] : [])));
  const mayBeDefault = (step: Step): boolean =>
    !served.has(step.from) && (!inUse.has(step.from) || (!step.name.includes(" + ") && lengthOf(step) > WRONG_METRES));
  return steps.map((step) => (mayBeDefault(step) ? step : { ...step, accuracy: "" }));
}

export function writeShifts(): void {
  const steps = helmertSteps();
  const all = keepingDefaults(withChains(singleStepsToWgs84(steps), steps));
  const published = publishedRows("shifts");
  const keyOf = ([datum, code, , , , terms]: unknown[]): string => `${datum} ${code} ${terms}`;
  const known = new Set(published.map(keyOf));
  const rows = all.map(({ from, code, name, accuracy, area, terms }) => [
    from,
    code,
    name,
    accuracy,
    area,
    terms.map(tidy),
  ]);
  writeTable("shifts", "code\tname\taccuracy\tarea\tterms", [
    ...published,
    ...rows.filter((row) => !known.has(keyOf(row))),
  ]);
}
