import type { FastifyReply } from "fastify";
import { LRUCache } from "lru-cache";
import { quote, SkyquiltError } from "../../base/errors.js";
import type { Engine } from "../../engine/engine.js";
import type { TaskResult } from "../../engine/tasks/tasks.js";
import { refuseRawValues } from "../../layers/access.js";
import { type Layer, mosaicsAtTime } from "../../layers/layers.js";
import type { RenderJob } from "../../pipeline/job.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import { retryingOnChange, runTask } from "../shared/answer.js";
import { selectedValues } from "../shared/selection.js";
import { sendTile } from "../shared/send-picture.js";

const MOST_BYTES = 2 ** 26;

/** By the catalogs' versions and the request's choices, so that a cached tile needs no worker. */
const described = new LRUCache<string, TaskResult<"describeValues">>({ max: 256 });

/** `jobOf` gives the tile's job as a picture. */
export function sendValueTile(
  engine: Engine,
  reply: FastifyReply,
  named: Layer,
  jobOf: (layer: Layer) => RenderJob,
): Promise<FastifyReply> {
  refuseRawValues(named);
  return retryingOnChange(engine, reply, async (context) => {
    const { state } = context;
    const layer = selectedValues(named, context);
    // A tile has the same bands at every time.
    const layers = layer.choices
      .map((one) => ({ ...one, time: undefined }))
      .filter((one) => mosaicsAtTime({ choices: [one] }, state).length > 0);
    if (layers.length === 0)
      throw new SkyquiltError("not-found", `The layer ${quote(layer.name)} has no imagery on the map.`);
    const key = JSON.stringify([layers, layers.map(({ catalog }) => state.catalog(catalog).version.number)]);
    const { values, info } =
      described.get(key) ?? (await runTask(engine, reply, "describeValues", { layers }, { state }));
    described.set(key, { values, info });
    const job = jobOf({ ...layer, holdsHeights: false });
    if (job.width * job.height * info.bands * bytesPerSample(info.type) > MOST_BYTES)
      throw new SkyquiltError(
        "bad-argument",
        `A tile of ${info.bands} bands is over ${MOST_BYTES / 2 ** 20} MiB; choose some with bidx.`,
      );
    return sendTile(engine, reply, { ...job, values, meaning: info });
  });
}
