import { fileURLToPath } from "node:url";
import { boxOf, UTM } from "../../support/places.js";
import { PYTHON, run } from "../../support/programs.js";

const here = (name) => fileURLToPath(new URL(name, import.meta.url));

/** In pixels of 10 m. */
export const SIDE = 300;
export const BOX = boxOf(10 * SIDE, 10 * SIDE);
export const NDVI = "(nir - red) / (nir + red)";
export const DAYS = ["2024-05-02", "2024-06-01", "2024-06-16", "2024-07-01"];

/** Each kind becomes a folder of that name: safe, cog, landsat or heights. */
export const writeDeliveries = (folder, ...kinds) => run(PYTHON, here("deliveries.py"), folder, SIDE, kinds);

/** What Python expressions give, by their names, with the helpers of `truth.py`. A picture comes back as one. */
export async function numpy(folder, expressions, preparation = "") {
  const printed = await run(PYTHON, here("truth.py"), folder, preparation, JSON.stringify(expressions));
  return JSON.parse(printed, (_, value) => {
    if (value?.rgba) return { ...value, data: Buffer.from(value.rgba, "base64") };
    return value?.floats ? new Float32Array(new Uint8Array(Buffer.from(value.floats, "base64")).buffer) : value;
  });
}

export const wholeMap = (server, layer, more = {}, side = SIDE) => server.map(layer, UTM, BOX, side, side, more);

export async function post(server, path, query, body) {
  const { status, text } = await server.get(path, query, {}, body);
  return { status, text, json: status === 200 ? JSON.parse(text) : undefined };
}

/** The largest difference, as a share of the value where that is above 1. It is infinite where only one is NaN. */
export function worstError(ours, theirs) {
  if (ours.length !== theirs.length) throw new Error(`${ours.length} values are not ${theirs.length}`);
  let worst = 0;
  for (let i = 0; i < ours.length; i++) {
    if (Number.isNaN(ours[i]) && Number.isNaN(theirs[i])) continue;
    const error = Math.abs(ours[i] - theirs[i]) / Math.max(1, Math.abs(theirs[i]));
    worst = Math.max(worst, Number.isNaN(error) ? Infinity : error);
  }
  return worst;
}
