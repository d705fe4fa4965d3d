/** The classes of data-bin. */
export const BIN = { precinct: 0, tileHeader: 2, tile: 4, mainHeader: 6, metadata: 8 } as const;

/** Why a response ends. */
export const END = { imageDone: 1, windowDone: 2, superseded: 3, byteLimit: 4 } as const;

/** A stretch of a data-bin that is one run of bytes. */
export interface Step {
  readonly kind: number;
  readonly id: number;
  /** Where in the bin it starts. */
  readonly offset: number;
  readonly length: number;
  /** In the file. Below zero, it lies that far before the end of the plan's `literals`. */
  readonly position: number;
  /** Of a packet. */
  readonly layer: number;
  readonly endsBin: boolean;
}

/** All that a window needs, in the order of sending, whatever the client already holds. It can be posted. */
export interface Plan {
  readonly steps: Float64Array;
  /** Bytes that are not in the file: placeholders. */
  readonly literals: Uint8Array;
}

const FIELDS = 7;

export function stepCount({ steps }: Plan): number {
  return steps.length / FIELDS;
}

export function stepAt({ steps }: Plan, index: number): Step {
  const at = index * FIELDS;
  return {
    kind: steps[at],
    id: steps[at + 1],
    offset: steps[at + 2],
    length: steps[at + 3],
    position: steps[at + 4],
    layer: steps[at + 5],
    endsBin: steps[at + 6] === 1,
  };
}

export function packSteps(steps: readonly Step[]): Float64Array {
  const packed = new Float64Array(steps.length * FIELDS);
  for (const [index, { kind, id, offset, length, position, layer, endsBin }] of steps.entries())
    packed.set([kind, id, offset, length, position, layer, Number(endsBin)], index * FIELDS);
  return packed;
}
