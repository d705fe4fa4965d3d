// Each kernel and codec alone, on a real photograph. Usage: npm run bench -- kernels [IMAGE]
import { deflateSync } from "node:zlib";
import { packageFile } from "../src/base/package-files.js";
import { Entry } from "../src/cache/entry.js";
import type { Encoder } from "../src/encode/encoder.js";
import { JpegEncoder } from "../src/encode/jpeg.js";
import { PngEncoder } from "../src/encode/png.js";
import { decodeJpeg } from "../src/formats/jpeg-decoder.js";
import { cellsTouching, type Point, type Rect } from "../src/geo/rect.js";
import { Allocation } from "../src/raster/heap.js";
import { inflateInto } from "../src/raster/inflate.js";
import { paint } from "../src/raster/paint.js";
import { flatten, pictureOps } from "../src/raster/picture-ops.js";
import { PlaneScaler } from "../src/raster/plane-scaler.js";
import { Planes } from "../src/raster/planes.js";
import { PICTURE, Raster } from "../src/raster/raster.js";
import { type Kernel, LINEAR, NEAREST, planAxis } from "../src/raster/resampling.js";
import { loadSharp } from "../src/raster/sharp.js";
import { cpuMs, printTable } from "./support/timing.js";

const sized = (width: number, height: number): Rect => ({ x: 0, y: 0, width, height });
const sharp = await loadSharp();
const photo = await sharp(process.argv[2] ?? packageFile("sample/earth/north-east.tif"))
  .removeAlpha()
  .extract({ left: 0, top: 0, width: 512, height: 512 })
  .raw()
  .toBuffer();

const rgb = Raster.allocate(sized(512, 512), { type: "uint8", bands: 3, masked: false });
rgb.bytes().set(photo);
const source = Raster.allocate({ x: -16, y: -16, width: 2048, height: 1536 }, PICTURE);
const map = Raster.allocate(sized(1024, 768), PICTURE);
const tile = Raster.allocate(sized(256, 256), PICTURE);
const plainPaint = {
  bands: [0, 1, 2],
  range: [0, 255] as const,
  validity: { noData: [], radius: 0 },
  premultiplied: false,
};
const corner = source.window(sized(512, 512));
for (const cell of cellsTouching(sized(2048, 1536), 512, 512))
  paint(rgb, plainPaint, source.movedTo(0, 0).window(cell));

const planes = new Planes(sized(1600, 1200));
planes.paint(source.window(planes));

const CUBIC: Kernel = { ...LINEAR, curve: 1 };
const WIDENED: Kernel = { ...LINEAR, widening: 1.5 };

function scaling(step: number, kernel: Kernel): () => void {
  return () => {
    const [columns, rows] = [planAxis(0, 1024, 0.3, step, kernel), planAxis(0, 768, 0.3, step, kernel)];
    pictureOps.scale(
      source.window({ x: columns.start, y: rows.start, width: columns.length, height: rows.length }),
      map,
      columns,
      rows,
      0,
    );
  };
}

function scalingAndEncoding(step: number, kernel: Kernel): () => void {
  return () => {
    using scaler = new PlaneScaler(planes, planes, map, [2.3, step, 0, 2.3, 0, step], [kernel, kernel]);
    new JpegEncoder(768, 75).addPlanes(map, (band) => scaler.fill(band));
  };
}

function warping(kernel: Kernel): () => void {
  const place = (x: number, y: number): Point => [20 + 1.1 * x - 0.01 * y, 1.1 * y + 0.01 * x];
  const cells = cellsTouching(map, 128, 128).map(({ x, y, ...size }) => ({
    x,
    y,
    ...size,
    corners: [place(x, y), place(x + 128, y), place(x, y + 128), place(x + 128, y + 128)],
  }));
  return () => {
    for (const cell of cells) pictureOps.warp(source, map.window(cell), cell, [kernel, kernel]);
  };
}

function encoding(picture: Raster, create: () => Encoder): () => Promise<void> {
  return async () => {
    const encoder = create();
    await encoder.add(picture);
    await encoder.finish();
  };
}

const jpeg = await sharp(photo, { raw: { width: 512, height: 512, channels: 3 } })
  .jpeg({ quality: 85 })
  .toBuffer();
const deflated = Allocation.copyOf(deflateSync(photo.map((value, i) => value - (photo[i - 3] ?? 0))));
const decoded = new Allocation(photo.length);
const block = Entry.holding(photo.subarray(0, 200 * 200 * 3));
const collar = { ...plainPaint, validity: { noData: [0, 1, 2].map((band) => ({ band, value: 0 })), radius: 3 } };
tile.copyFrom(source);

const steps: [string, () => unknown][] = [
  ["Scale by 1/1.15 to 1024×768, 2 taps", scaling(1.15, LINEAR)],
  ["Scale by 1/1.15 to 1024×768, 4 taps", scaling(1.15, CUBIC)],
  ["Scale by 1/1.7 to 1024×768, 4 taps", scaling(1.7, WIDENED)],
  ["Warp to 1024×768, nearest", warping(NEAREST)],
  ["Warp to 1024×768, 2 taps", warping(LINEAR)],
  ["Warp to 1024×768, 3 taps", warping(WIDENED)],
  ["Warp to 1024×768, 4 taps", warping(CUBIC)],
  ["Warp to 1024×768, 8 taps", warping({ ...CUBIC, widening: 2 })],
  ["Put a background beneath 1024×768", () => flatten(map, 0xffffff)],
  ["Test 1024×768 for transparency", () => pictureOps.coverage(map)],
  ["Encode 1024×768 as JPEG, quality 75", encoding(map, () => new JpegEncoder(768, 75))],
  ["Scale planes by 1/1.15 to 1024×768, 2 taps, and encode them", scalingAndEncoding(1.15, LINEAR)],
  ["The same with 4 taps", scalingAndEncoding(1.15, CUBIC)],
  ["Encode 256² as JPEG, quality 75", encoding(tile, () => new JpegEncoder(256, 75))],
  ["Encode 256² as PNG", encoding(tile, () => new PngEncoder(256, 256, false))],
  ["Decode a 512² JPEG tile", () => decodeJpeg(jpeg, 3, decoded.bytes())],
  ["Inflate a 512² tile", () => inflateInto(deflated, decoded.address, decoded.length)],
  ["Turn 512² RGB into a picture", () => paint(rgb, plainPaint, corner)],
  ["The same with fuzzy no-data", () => paint(rgb, collar, corner)],
  ["Halve 512²", () => pictureOps.halve(corner, tile)],
  ["Checksum a 200² block", () => block.seal("0".repeat(32))],
];
const rows: [string, number][] = [];
for (const [name, work] of steps) rows.push([name, await cpuMs(work)]);
printTable(["Step", "CPU ms"], rows);
