import { Allocation, heapBuffer } from "./heap.js";
import { kernels } from "./kernels.js";
import { Raster } from "./raster.js";
import { sampleKernels } from "./sample-kernels.js";
import { bytesPerSample, SAMPLE_TYPES, type SampleType } from "./sample-types.js";

/** Doubles on the heap. Arithmetic on samples is done in them, so that one loop serves every type at full speed. */
export class Values implements Disposable {
  readonly data: Float64Array;
  private readonly allocation: Allocation;

  constructor(length: number) {
    this.allocation = new Allocation(length * 8);
    this.data = new Float64Array(heapBuffer(), this.allocation.address, length);
  }

  static of(raster: Raster): Values {
    const values = new Values(raster.width * raster.format.bands * raster.height);
    for (let band = 0; band < raster.format.bands; band++) convertBand(raster, band, values.shapedAs(raster), band);
    return values;
  }

  /** Rounds and clamps these values to the raster's type, and makes them its samples. */
  storeIn(raster: Raster): void {
    for (let band = 0; band < raster.format.bands; band++) convertBand(this.shapedAs(raster), band, raster, band);
  }

  private shapedAs(raster: Raster): Raster {
    const { bands } = raster.format;
    return new Raster(
      raster,
      { type: "float64", bands, masked: false },
      this.allocation.address,
      8 * bands * raster.width,
    );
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

/** From a band of one raster to a band of another, of the same size. Integers are rounded and clamped. */
export function convertBand(
  source: Raster,
  from: number,
  target: Raster,
  to: number,
  [scale, offset]: readonly number[] = [1, 0],
): void {
  const bandOf = ({ address, stride, pixelBytes, format: { type } }: Raster, band: number): number[] => [
    address + band * bytesPerSample(type),
    stride,
    pixelBytes,
    SAMPLE_TYPES.indexOf(type),
  ];
  sampleKernels().convertBand(
    ...bandOf(source, from),
    ...bandOf(target, to),
    scale,
    offset,
    ...rangeOf(target.format.type),
    target.width,
    target.height,
  );
}
