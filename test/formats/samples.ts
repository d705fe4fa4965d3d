import { createHash } from "node:crypto";
import { join } from "node:path";
import { openReader } from "../../src/formats/open.js";
import { memorySource } from "../../src/io/byte-source.js";
import { run } from "../support/programs.js";

export const checksum = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** In `options`, NAME=VALUE is a creation option, and other words are passed as they are. */
export async function translate(source, folder, name, options = "") {
  const words = options
    .split(" ")
    .filter(Boolean)
    .flatMap((word) => (/^(?!AREA_OR_POINT)[A-Z_]+=/.test(word) ? ["-co", word] : [word]));
  await run("gdal_translate", "-q", words, source, join(folder, name));
  return join(folder, name);
}

/** The first entry is the image, and the others are its sidecars. The length of each read of the image goes into `reads`. */
export function openInMemory(files: Record<string, Buffer>, reads: number[] = []) {
  const [name, ...sidecars] = Object.keys(files);
  const image = memorySource(files[name]);
  const readInto = (target, position) => {
    reads.push(target.length);
    return image.readInto(target, position);
  };
  return openReader({
    name,
    source: { ...image, readInto },
    sidecars,
    joinsImages: true,
    openSidecar: async (other) => memorySource(files[other]),
  });
}
