import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { messageOf, SkyquiltError, unsupported } from "../base/errors.js";
import { packageFile } from "../base/package-files.js";
import { unpremultiply } from "../raster/picture-ops.js";
import type { Raster } from "../raster/raster.js";
import type { Encoder, Encoding } from "./encoder.js";
import { encodeWhole } from "./whole.js";

/** Encoding more than this takes seconds and cannot be interrupted, so it is left to a process that can be ended. */
const MOST_PIXELS_HERE = 2 ** 21;

/** For the formats that need the whole picture before they can begin: GIF for its palette, and WebP. */
export class GatheringEncoder implements Encoder {
  private readonly encoding: Encoding;
  private readonly pixels: Buffer;
  private filled = 0;

  constructor(encoding: Encoding) {
    const { width, height, output } = encoding;
    this.encoding = { width, height, output };
    this.pixels = Buffer.allocUnsafe(width * height * 4);
  }

  add(strip: Raster): void {
    if (this.encoding.output.transparent) unpremultiply(strip);
    this.filled += strip.bytes().copy(this.pixels, this.filled);
  }

  async finish(signal?: AbortSignal): Promise<Uint8Array[]> {
    const { encoding, pixels } = this;
    const isApart = signal && encoding.width * encoding.height > MOST_PIXELS_HERE;
    try {
      // A copy, because from Node 21 on an addon's buffer cannot be handed to another thread.
      return [new Uint8Array(await (isApart ? this.encodeApart(signal) : encodeWhole(pixels, encoding)))];
    } catch (error) {
      if (signal?.aborted) throw new SkyquiltError("aborted", "the encoding was cancelled");
      throw unsupported(`The picture cannot be written as ${encoding.output.format}: ${messageOf(error)}`);
    }
  }

  private async encodeApart(signal: AbortSignal): Promise<Buffer> {
    const words = [packageFile("dist/encode/whole-child.js"), JSON.stringify(this.encoding)];
    const options = { signal, killSignal: "SIGKILL", encoding: "buffer", maxBuffer: Infinity } as const;
    const running = promisify(execFile)(process.execPath, words, options);
    // If the process fails, its exit tells why.
    running.child.stdin?.on("error", () => {}).end(this.pixels);
    const { stdout } = await running.catch(({ stderr, code, signal: killer }) => {
      throw new Error(
        String(stderr ?? "")
          .trim()
          .slice(0, 200) || `its process ended with ${killer ?? code}`,
      );
    });
    return stdout;
  }
}
