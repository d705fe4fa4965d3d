// The range of a service's bands, from a sample of its items. Without it, QGIS downloads pixels to find a stretch.
import { LRUCache } from "lru-cache";
import { hasCode } from "../../base/errors.js";
import { placementOf } from "../../catalog/index/item.js";
import { getCrs } from "../../geo/crs.js";
import { boxAround, type Point } from "../../geo/rect.js";
import { fieldsOfItem } from "../../layers/item-rule.js";
import { SAMPLE_ARRAYS } from "../../raster/sample-types.js";
import { measureInPasses, measurePart } from "../../stages/maths/statistics.js";
import { runTask } from "../shared/answer.js";
import { frameJob } from "../shared/layer-grid.js";
import { type LayerValues, valuesJob } from "../shared/values.js";
import type { Call } from "./call.js";

const MOST_ITEMS = 6;
const SIDE = 128;
/** Of a file that has no overviews, only this many pixels across its middle are read. */
const LONGEST_READ = 2048;

const known = new LRUCache<string, object>({ max: 256 });

export async function bandStatistics(call: Call, described: LayerValues): Promise<object> {
  const {
    engine,
    reply,
    layer,
    context: { state },
  } = call;
  const catalogs = layer.choices.map(({ catalog }) => state.catalog(catalog));
  const key = catalogs.map(({ version }) => version.number).join();
  const { items, settings } = catalogs.find(({ snapshot }) => snapshot.mosaics.length > 0) ?? catalogs[0];
  const { bands, type } = described.info;
  if (known.has(key) || type.endsWith("int64")) return known.get(key) ?? {};
  const count = Math.min(MOST_ITEMS, items.length);
  const found = await measureInPasses(bands, 1, [0, 1], async function* (edges) {
    for (let i = 0; i < count; i++) {
      const item = items.at(Math.floor(((i + 0.5) * items.length) / count));
      const { width, height, levels, crs } = item.header;
      const reach = [width, height].map((side) => (levels.length > 1 ? side : Math.min(side, LONGEST_READ)));
      const placement = placementOf(item, settings);
      const corners = [-1, 1].map((way) =>
        placement?.locate((width + way * reach[0]) / 2, (height + way * reach[1]) / 2),
      );
      const box = corners.includes(undefined) ? undefined : boxAround(corners as Point[]);
      if (!crs || !box || !(box.minX < box.maxX && box.minY < box.maxY)) continue;
      const choices = [{ catalog: settings.name, rule: { ids: [fieldsOfItem(settings.name, item, 0).id] } }];
      const job = valuesJob(
        frameJob({ ...layer, choices }, { crs: getCrs(crs), box, width: SIDE, height: SIDE }),
        described,
      );
      const window = { x: 0, y: 0, width: SIDE, height: SIDE };
      const drawn = await runTask(engine, reply, "drawSamples", { job, window }, { state }).catch((error) => {
        if (!hasCode(error, "bad-file", "unsupported", "io", "changed")) throw error;
      });
      if (drawn)
        yield measurePart(
          Float64Array.from(new SAMPLE_ARRAYS[type](drawn.samples.buffer as ArrayBuffer) as Float64Array),
          drawn.mask,
          edges,
        );
    }
  });
  const figures = found.every((band) => band.count > 0) && {
    minValues: found.map(({ min }) => (type === "uint8" && bands > 1 ? 0 : min)),
    maxValues: found.map(({ max }) => (type === "uint8" && bands > 1 ? 255 : max)),
    meanValues: found.map(({ mean }) => mean),
    stdvValues: found.map(({ std }) => std),
  };
  if (figures) known.set(key, figures);
  return figures || {};
}
