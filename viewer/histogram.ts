import { type Extent, getIntersection, isEmpty } from "ol/extent.js";
import { chart, shortNumber } from "./chart.js";
import { byId, make } from "./dom.js";
import { ringInDegrees, ringOf } from "./projections.js";
import type { Scene } from "./scene.js";
import type { StatisticsAnswer } from "./service.js";
import { askValues } from "./values.js";

const BINS = 128;
/** Pixels along the view's longer side. */
const DETAIL = 512;
/** The share of the pixels that a fitted range leaves out at each end. */
const TAIL = 0.02;

/** The histogram of the values in view. */
export class Histogram {
  private bands: StatisticsAnswer["bands"] = [];
  private latest = 0;

  /** For each band, the range that holds nearly all its values. */
  get fittedRanges(): number[][] {
    return this.bands.map(({ count, histogram: [counts, edges] }) => {
      let sum = 0;
      const sums = counts.map((own) => {
        sum += own;
        return sum;
      });
      const [first, last] = [TAIL, 1 - TAIL].map((share) => sums.findIndex((upTo) => upTo >= share * count));
      const digits = Math.min(20, Math.max(0, 1 - Math.floor(Math.log10(edges[1] - edges[0]))));
      return [edges[first], edges[last + 1]].map((edge) => Number(edge.toFixed(digits)));
    });
  }

  async show(scene: Scene, view: Extent): Promise<void> {
    const turn = ++this.latest;
    // The last one may be of other values.
    byId<HTMLButtonElement>("fit").disabled = true;
    const polygon = polygonOf(getIntersection(view, scene.extent), scene);
    const more = { max_size: DETAIL, histogram_bins: BINS };
    const { bands = [], message = "There are no values in view." } = polygon
      ? await askValues<StatisticsAnswer>(scene, "statistics", more, polygon).catch((error) => error)
      : {};
    if (turn !== this.latest) return;
    this.bands = (bands as StatisticsAnswer["bands"]).filter(({ count }) => count > 0);
    const curves = this.bands.map(({ name, histogram: [counts, edges] }) => ({
      name,
      // Bins differ in width from band to band.
      points: counts.flatMap((count, bin) =>
        [bin, bin + 1].map((edge) => [edges[edge], count / (edges[1] - edges[0])] as const),
      ),
    }));
    const title = "Histogram of the values in view";
    byId("histogram").replaceChildren(
      curves.length > 0 ? chart(curves, { title, kind: "area", describeX: shortNumber }) : make("small", {}, message),
    );
    byId<HTMLButtonElement>("fit").disabled = curves.length === 0;
  }
}

function polygonOf(box: Extent, { projection }: Scene): object | undefined {
  if (isEmpty(box)) return undefined;
  const ring = ringInDegrees(ringOf(box), projection);
  return ring.length > 3 ? { type: "Polygon", coordinates: [ring] } : undefined;
}
