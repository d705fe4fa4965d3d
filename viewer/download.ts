import { getHeight, getIntersection, getWidth, isEmpty } from "ol/extent.js";
import type View from "ol/View.js";
import { make, say } from "./dom.js";
import type { Scene } from "./scene.js";
import { fetchOk } from "./service.js";

const LONGEST_SIDE = 4096;
const KEEP_BLOB_MS = 60_000;

/** The imagery in view, at its own resolution or as near to that as a file of a handy size allows. */
export async function downloadView({ layer, image, extent, finest, geoTiffLink }: Scene, view: View): Promise<void> {
  const box = getIntersection(view.calculateExtent(), extent);
  if (isEmpty(box)) return say("There is no imagery in view.");
  const sides = [getWidth(box), getHeight(box)];
  const limits = [layer.largest.width, layer.largest.height].map((most) => Math.min(most, LONGEST_SIDE));
  const resolution = Math.max(finest, sides[0] / limits[0], sides[1] / limits[1]);
  const size = sides.map((side) => Math.max(1, Math.round(side / resolution)));
  say(`Drawing ${size.join(" × ")} pixels…`, true);
  const href = URL.createObjectURL(await (await fetchOk(geoTiffLink(box, size))).blob());
  make("a", { href, download: `${image?.path.replace(/^.*\/|\.\w+$/g, "") ?? layer.name}.tif` }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEEP_BLOB_MS);
  say(`Saved ${size.join(" × ")} pixels.`);
}
