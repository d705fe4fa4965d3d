import type { Coordinate } from "ol/coordinate.js";
import type OlMap from "ol/Map.js";
import { chart, shortNumber } from "./chart.js";
import { byId, showCard } from "./dom.js";
import { movedAll, WGS84 } from "./projections.js";
import type { Scene } from "./scene.js";
import type { ProfileAnswer } from "./service.js";
import { type Pen, Sketch } from "./sketch.js";
import { askValues } from "./values.js";

/** A line on the map, and the plot of the values along it. */
export class Profile {
  /** In degrees. */
  line: readonly Coordinate[] | undefined;
  private readonly sketch: Sketch;
  private latest = 0;

  /** `onChange` is called when the line is drawn or removed. */
  constructor(map: OlMap, pen: Pen, onChange: () => void) {
    const change = (line?: Coordinate[]): void => {
      this.line = line;
      onChange();
    };
    this.sketch = new Sketch(map);
    byId("draw").onclick = () =>
      pen.draw("line", (points) => change(movedAll(points, map.getView().getProjection(), WGS84)));
    byId("profile").addEventListener("close", () => change());
  }

  async show(scene: Scene): Promise<void> {
    const [turn, { line }] = [++this.latest, this];
    this.sketch.show(line ? [line] : []);
    byId<HTMLDialogElement>("profile").open = false;
    if (!line || scene.image) return;
    const { band_names, samples } = await askValues<ProfileAnswer>(
      scene,
      "profile",
      {},
      { type: "LineString", coordinates: line },
    );
    if (turn !== this.latest) return;
    const curves = band_names.map((name, band) => ({
      name,
      points: samples.map(({ distance, values }) => [distance, values[band]] as const),
    }));
    const describeX = (metres: number): string =>
      metres < 1000 ? `${shortNumber(metres)} m` : `${shortNumber(metres / 1000)} km`;
    byId("profile-content").replaceChildren(chart(curves, { title: "Values along the line", kind: "line", describeX }));
    showCard("profile");
  }
}
