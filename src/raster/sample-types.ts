export type SampleArray =
  | Uint8Array
  | Int8Array
  | Uint16Array
  | Int16Array
  | Uint32Array
  | Int32Array
  | Float32Array
  | Float64Array
  | BigUint64Array
  | BigInt64Array;

/** The kernels know a type by its place in this list. */
export const SAMPLE_TYPES = [
  "uint8",
  "int8",
  "uint16",
  "int16",
  "uint32",
  "int32",
  "float32",
  "float64",
  "uint64",
  "int64",
] as const;
export type SampleType = (typeof SAMPLE_TYPES)[number];

interface SampleArrayClass {
  new (buffer: ArrayBufferLike, offset?: number, length?: number): SampleArray;
  readonly BYTES_PER_ELEMENT: number;
}

export const SAMPLE_ARRAYS: Readonly<Record<SampleType, SampleArrayClass>> = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
  uint64: BigUint64Array,
  int64: BigInt64Array,
};

export function bytesPerSample(type: SampleType): number {
  return SAMPLE_ARRAYS[type].BYTES_PER_ELEMENT;
}

export function isFloat(type: SampleType): boolean {
  return type === "float32" || type === "float64";
}

/** Reverses each sample's bytes in place. */
export function swapBytes(bytes: Buffer, sampleBytes: number): void {
  if (sampleBytes === 2) bytes.swap16();
  else if (sampleBytes === 4) bytes.swap32();
  else if (sampleBytes === 8) bytes.swap64();
}
