import { Readable } from "node:stream";
import { GeoTiffWriter } from "../encode/geotiff-writer/geotiff-writer.js";
import { needsMask, storedNoData } from "../encode/values.js";
import { area, cellsTouching, intersect, type Rect, stripsOf } from "../geo/rect.js";
import type { ValuesJob } from "../pipeline/job.js";
import { bytesPerSample } from "../raster/sample-types.js";
import type { Georeference } from "../stages/georeference.js";
import type { AnswerMemory } from "./answer-memory.js";
import type { DrawOrder } from "./large-answer.js";
import type { Pool } from "./pool/pool.js";
import { cancelled } from "./pool/task-queue.js";

const STRIP_BYTES = 2 ** 25;
/** A file's tile is decoded once for each strip that crosses it, unless the tile memory still has it. */
const MOST_ROWS = 512;
/** Others' tiles wait for one window at most. */
const WINDOW_BYTES = 2 ** 22;

/**
 * A GeoTIFF of any size, drawn window by window as it is read. It is not compressed, since its first bytes must say where
 * its last lie. A failure in the first strip rejects, and a later one breaks the stream off.
 */
export async function streamValues(
  { job, state, client, signal }: DrawOrder & { readonly job: ValuesJob },
  place: Georeference,
  pool: Pool,
  memory: AnswerMemory,
): Promise<Readable> {
  const { width, height, meaning } = job;
  const pixelBytes = meaning.bands * bytesPerSample(meaning.type);
  const rows = Math.max(1, Math.min(MOST_ROWS, Math.floor(STRIP_BYTES / (width * (pixelBytes + 1)))));
  const columns = Math.max(1, Math.floor(WINDOW_BYTES / (rows * pixelBytes)));
  const writer = new GeoTiffWriter(
    { ...meaning, ...place, width, height, noData: storedNoData(meaning) },
    { streams: true },
  );

  async function drawStrip(strip: Rect): Promise<Uint8Array[]> {
    const [samples, mask] = [pixelBytes, 1].map((bytes) => new Uint8Array(bytes * area(strip)));
    for (const cell of cellsTouching(strip, columns, rows)) {
      if (signal.aborted) throw cancelled();
      const window = intersect(cell, strip) as Rect;
      const { result } = await pool.submit("drawSamples", { job, window }, state, { client, pixels: area(window) })
        .done;
      for (let y = 0; y < window.height; y++) {
        const [from, to] = [y * window.width, y * width + window.x];
        samples.set(result.samples.subarray(from * pixelBytes, (from + window.width) * pixelBytes), to * pixelBytes);
        mask.set(result.mask.subarray(from, from + window.width), to);
      }
    }
    if (needsMask(meaning)) writer.addMask(mask);
    return writer.add(samples);
  }

  const held = await memory.reserve(client, 2 * rows * width * (pixelBytes + 1), signal);
  const [first, ...rest] = stripsOf({ x: 0, y: 0, width, height }, rows);
  const opening = await drawStrip(first).catch((error) => {
    held[Symbol.dispose]();
    throw error;
  });
  async function* parts(): AsyncGenerator<Uint8Array> {
    yield* [writer.streamedHead(), ...opening.splice(0)];
    for (const strip of rest) yield* await drawStrip(strip);
    yield writer.finish().tail;
  }
  return Readable.from(parts(), { objectMode: false }).once("close", () => held[Symbol.dispose]());
}
