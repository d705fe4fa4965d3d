// Encodes the pixels on standard input as its argument says, to standard output.

import { messageOf } from "../base/errors.js";
import type { Encoding } from "./encoder.js";
import { encodeWhole } from "./whole.js";

const encoding: Encoding = JSON.parse(process.argv[2]);
const pixels = Buffer.allocUnsafe(encoding.width * encoding.height * 4);
let filled = 0;
for await (const part of process.stdin) filled += part.copy(pixels, filled);
try {
  if (filled < pixels.length) throw new Error("its pixels were cut short");
  process.stdout.write(await encodeWhole(pixels, encoding));
} catch (error) {
  console.error(messageOf(error));
  process.exitCode = 1;
}
