import { Allocation, heapBuffer } from "./heap.js";
import { kernels } from "./kernels.js";
import type { Raster } from "./raster.js";
import { bytesPerSample, isFloat, SAMPLE_ARRAYS, type SampleArray, type SampleType } from "./sample-types.js";

/** Adding and removing it rounds a tie to the even value, so that level after level does not drift upwards. */
const ROUNDER = 1.5 * 2 ** 52;

/** Doubles on the heap. Arithmetic on samples is done in them, so that one loop serves every type at full speed. */
export class Values implements Disposable {
  readonly data: Float64Array;
  private readonly allocation: Allocation;

  constructor(length: number) {
    this.allocation = new Allocation(length * 8);
    this.data = new Float64Array(heapBuffer(), this.allocation.address, length);
  }

  static of(raster: Raster): Values {
    const length = raster.width * raster.format.bands;
    const values = new Values(length * raster.height);
    for (let y = 0; y < raster.height; y++) {
      const row = rowOf(raster, y);
      values.data.set(isBig(row) ? Float64Array.from(row as Iterable<bigint>, Number) : row, y * length);
    }
    return values;
  }

  /** An invalid pixel is NaN in every band, so that a blend which touches one shows it. */
  static ofValid(raster: Raster): Values {
    const values = Values.of(raster);
    const { data } = values;
    const { width, height, format } = raster;
    const { bands } = format;
    const [mask, stride] = maskOf(raster);
    for (let y = 0; y < height; y++) {
      for (let x = 0; x < width; x++) {
        if (mask[y * stride + x] !== 0) continue;
        for (let band = 0; band < bands; band++) data[(y * width + x) * bands + band] = Number.NaN;
      }
    }
    return values;
  }

  /** Rounds and clamps these values to the raster's type, and makes them its samples. */
  storeIn(raster: Raster): void {
    const { type, bands } = raster.format;
    if (!isFloat(type)) makeWhole(this.data, ...rangeOf(type));
    const length = raster.width * bands;
    for (let y = 0; y < raster.height; y++) {
      const [row, values] = [rowOf(raster, y), this.data.subarray(y * length, (y + 1) * length)];
      if (isBig(row)) row.set(Array.from(values, BigInt));
      else row.set(values);
    }
  }

  [Symbol.dispose](): void {
    this.allocation[Symbol.dispose]();
  }
}

/** The least and the greatest double that a type of integers holds. */
export function rangeOf(type: SampleType): [low: number, high: number] {
  const bits = 8 * bytesPerSample(type);
  const end = 2 ** (type.startsWith("u") ? bits : bits - 1);
  return [type.startsWith("u") ? 0 : -end, end - (bits === 64 ? 2048 : 1)];
}

export function maskOf(raster: Raster): [bytes: Buffer, stride: number] {
  const mask = raster.mask as Raster;
  return [mask.bytes(), mask.stride];
}

/** The two are the same size and type, and `target` has one band for each of `bands`. Masks are left alone. */
export function copyBands(source: Raster, bands: readonly number[], target: Raster): void {
  const { width, height } = target;
  if (bands.length === source.format.bands && bands.every((band, i) => band === i)) {
    kernels.copyRows(source.address, source.stride, target.address, target.stride, width * target.pixelBytes, height);
    return;
  }
  const size = bytesPerSample(source.format.type);
  const [from, to] = [source.bytes(), target.bytes()];
  for (let y = 0; y < height; y++) {
    for (let byte = 0; byte < target.pixelBytes; byte++) {
      let read = y * source.stride + bands[Math.floor(byte / size)] * size + (byte % size);
      let written = y * target.stride + byte;
      for (let x = 0; x < width; x++, read += source.pixelBytes, written += target.pixelBytes) to[written] = from[read];
    }
  }
}

function rowOf({ format, address, stride, width }: Raster, y: number): SampleArray {
  return new SAMPLE_ARRAYS[format.type](heapBuffer(), address + y * stride, width * format.bands);
}

function isBig(row: SampleArray): row is BigInt64Array | BigUint64Array {
  return row instanceof BigInt64Array || row instanceof BigUint64Array;
}

function makeWhole(data: Float64Array, low: number, high: number): void {
  for (let i = 0; i < data.length; i++) {
    const value = data[i];
    if (value > low && value < high)
      data[i] = Math.abs(value) < 2 ** 51 ? value + ROUNDER - ROUNDER : Math.round(value);
    else data[i] = value >= high ? high : value <= low ? low : 0;
  }
}
