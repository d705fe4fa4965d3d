import { COG_TILE, CogLayout } from "../encode/geotiff-writer/cog.js";
import type { Batch } from "../engine/batch/batch.js";
import { chain, scaling } from "../geo/affine.js";
import type { Rect } from "../geo/rect.js";
import { writeAt } from "../library/writers.js";
import type { GridView, ValuesJob } from "../pipeline/job.js";
import { writeExport } from "./export-file.js";

/** Each overview is drawn as a map of its own size is, so it is as sharp, and spans the image exactly. */
export function writeCog(
  batch: Batch,
  whole: ValuesJob,
  view: GridView,
  output: string,
  jpegQuality?: number,
): Promise<void> {
  const { crs, transform } = view;
  const layout = new CogLayout({
    ...whole.meaning,
    width: whole.width,
    height: whole.height,
    crs,
    transform,
    jpegQuality,
  });
  function* tiles(): Generator<{ level: number; index: number; job: ValuesJob; window: Rect }> {
    for (const [level, { width, height }] of [...layout.levels.entries()].reverse()) {
      const job = {
        ...whole,
        width,
        height,
        view: { ...view, transform: chain(scaling(whole.width / width, whole.height / height), transform) },
      };
      for (let y = 0, index = 0; y < height; y += COG_TILE)
        for (let x = 0; x < width; x += COG_TILE)
          yield {
            level,
            job,
            index: index++,
            window: { x, y, width: Math.min(COG_TILE, width - x), height: Math.min(COG_TILE, height - y) },
          };
    }
  }
  return writeExport(output, "tiles", layout.tileCount, async (stream, report) => {
    let [end, done] = [await writeAt(stream, layout.head(), 0), 0];
    const drawn = batch.results(tiles(), async ({ level, index, job, window }) => ({
      level,
      index,
      parts: await batch.submit("drawCogTile", { job, window, jpegQuality }),
    }));
    for await (const { level, index, parts } of drawn) {
      end = await writeAt(stream, layout.add(level, index, parts), end);
      report(++done);
    }
    await writeAt(stream, layout.head(), 0);
  });
}
