import { CallbackStream, createImage, override } from "../../src/index.js";
import { SAMPLE_ARRAYS } from "../../src/raster/sample-types.js";
import { gdalSamples } from "../support/gdal.js";
import { run } from "../support/programs.js";

/** A callback stream over bytes, which moves at most `most` of them a call. With `isLate`, every answer is a promise. */
export function callbackOver(bytes, { most = Infinity, isLate = false, ...replaced } = {}) {
  const move = (user, buffer, isRead) => {
    const own = bytes.subarray(user.at, user.at + Math.min(most, buffer.length));
    if (isRead) buffer.set(own);
    else own.set(buffer.subarray(0, own.length));
    user.at += own.length;
    return own.length;
  };
  const callbacks = {
    open: (user) => Object.assign(user, { isOpen: true }),
    close: (user) => Object.assign(user, { isOpen: false }),
    read: (user, buffer) => move(user, buffer, true),
    write: (user, buffer) => move(user, buffer, false),
    seek: (user, offset, origin) =>
      Object.assign(user, { at: offset + { begin: 0, current: user.at, end: bytes.length }[origin] }),
    tell: (user) => user.at,
    isEOF: (user) => user.at >= bytes.length,
    isOpen: (user) => user.isOpen,
    duplicate: (user) => ({ ...user }),
    ...replaced,
  };
  const late = Object.entries(callbacks).map(([name, callback]) => [
    name,
    (...values) => new Promise(setImmediate).then(() => callback(...values)),
  ]);
  return new CallbackStream(isLate ? Object.fromEntries(late) : callbacks, { at: 0, isOpen: false });
}

/** An image whose samples are `valueAt(x, y, band)`. */
export function computed(width, height, valueAt, { bands = 1, type = "uint8", ...properties } = {}) {
  const read = (scene) => {
    const data = new SAMPLE_ARRAYS[type](scene.width * scene.height * bands);
    for (let i = 0; i < data.length; i++) {
      const pixel = Math.floor(i / bands);
      data[i] = valueAt(scene.x + (pixel % scene.width), scene.y + Math.floor(pixel / scene.width), i % bands);
    }
    return data;
  };
  return override(createImage({ width, height, bands, type, read }), properties);
}

/** In UTM zone 10, with its corner that many pixels from a fixed origin. */
export const placedAt = (x, y, size = 30) => ({
  crs: "EPSG:32610",
  transform: [500_000 + x * size, size, 0, 4_000_000 - y * size, 0, -size],
});

export const bytesOf = ({ data }) => Buffer.from(data.buffer, data.byteOffset, data.byteLength);
export const gdalInfo = async (file) => JSON.parse(await run("gdalinfo", "-json", file));

export async function gdalValues(folder, file, type, ...more) {
  return new SAMPLE_ARRAYS[type](Uint8Array.from(await gdalSamples(folder, file, ...more)).buffer);
}

/** The largest difference where both have a value, and the share of samples where only one has. */
export function compared(ours, theirs, noData?) {
  let [worst, lone, both] = [0, 0, 0];
  if (ours.length !== theirs.length) throw new Error(`${ours.length} samples against ${theirs.length}`);
  for (const [i, value] of ours.entries()) {
    if ((value === noData) !== (theirs[i] === noData)) lone++;
    else if (value !== noData) [worst, both] = [Math.max(worst, Math.abs(value - theirs[i])), both + 1];
  }
  return { worst, lone: lone / ours.length, both: both / ours.length };
}
