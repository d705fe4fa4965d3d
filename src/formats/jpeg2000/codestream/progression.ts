import type { Coding, Progression } from "./coding.js";
import type { Resolution } from "./resolution.js";

export interface PacketName {
  readonly resolution: Resolution;
  readonly precinct: number;
  readonly layer: number;
}

type Visit = readonly [resolution: Resolution, precinct: number, layers: number];

/** A tile's packets in the order in which they are stored. */
export function* packetOrder(
  resolutions: readonly Resolution[],
  coding: Coding,
  precinctCount: number,
): Generator<PacketName, void> {
  const all = [0, Infinity] as const;
  const whole: Progression = { order: coding.order, layers: coding.layers, resolutions: all, components: all };
  const layersSeen = new Uint16Array(precinctCount);
  for (const progression of coding.changes.length > 0 ? coding.changes : [whole]) {
    const layers = Math.min(progression.layers, coding.layers);
    const chosen = resolutions.filter(
      ({ number, component, precinctCount }) =>
        precinctCount > 0 && isWithin(number, progression.resolutions) && isWithin(component, progression.components),
    );
    for (const [resolution, precinct, upTo] of visits(progression.order, chosen, layers)) {
      while (layersSeen[precinct] < upTo) yield { resolution, precinct, layer: layersSeen[precinct]++ };
    }
  }
}

const isWithin = (value: number, [start, end]: readonly [number, number]): boolean => value >= start && value < end;

function* visits(order: Progression["order"], chosen: readonly Resolution[], layers: number): Generator<Visit, void> {
  if (order === "PCRL") return yield* byPosition(chosen, layers);
  const groups: Resolution[][] = [];
  for (const resolution of chosen) {
    const key = order === "CPRL" ? resolution.component : resolution.number;
    groups[key] ??= [];
    groups[key].push(resolution);
  }
  for (const group of order === "LRCP" ? [groups.flat()] : groups.filter(Boolean)) {
    yield* order === "LRCP" || order === "RLCP" ? byLayer(group, layers) : byPosition(group, layers);
  }
}

function* byLayer(resolutions: readonly Resolution[], layers: number): Generator<Visit, void> {
  for (let upTo = 1; upTo <= layers && resolutions.length > 0; upTo++) {
    for (const resolution of resolutions) {
      for (let n = 0; n < resolution.precinctCount; n++) yield [resolution, resolution.firstPrecinct + n, upTo];
    }
  }
}

/** Merges the resolutions' precincts by their corners. Those that share one come in the order of `resolutions`. */
function* byPosition(resolutions: readonly Resolution[], layers: number): Generator<Visit, void> {
  let cursors = resolutions.map((resolution) => {
    const precinct = resolution.firstPrecinct;
    return { resolution, precinct, left: resolution.precinctCount, corner: resolution.cornerOf(precinct) };
  });
  while (cursors.length > 0) {
    let [x, y] = cursors[0].corner;
    for (const { corner } of cursors) if (corner[1] < y || (corner[1] === y && corner[0] < x)) [x, y] = corner;
    for (const cursor of cursors) {
      if (cursor.corner[0] !== x || cursor.corner[1] !== y) continue;
      yield [cursor.resolution, cursor.precinct++, layers];
      if (--cursor.left > 0) cursor.corner = cursor.resolution.cornerOf(cursor.precinct);
    }
    cursors = cursors.filter(({ left }) => left > 0);
  }
}
