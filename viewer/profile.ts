import type { Coordinate } from "ol/coordinate.js";
import Feature from "ol/Feature.js";
import LineString from "ol/geom/LineString.js";
import Draw from "ol/interaction/Draw.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import VectorSource from "ol/source/Vector.js";
import { Stroke, Style } from "ol/style.js";
import { chart, shortNumber } from "./chart.js";
import { byId, say } from "./dom.js";
import { moved, type Scene, WGS84 } from "./scene.js";
import type { ProfileAnswer } from "./service.js";
import { askValues } from "./values.js";

/** The click that ends a line is reported as a single click this much later. */
const LAST_CLICK_MS = 400;

const style = [5, 2].map((width, i) => new Style({ stroke: new Stroke({ width, color: i ? "#fff" : "#000a" }) }));

/** A line on the map, and the plot of the values along it. */
export class Profile {
  /** In degrees. */
  line: readonly Coordinate[] | undefined;
  private readonly map: OlMap;
  private readonly source: VectorSource = new VectorSource({ wrapX: false });
  private readonly pen: Draw = new Draw({ type: "LineString" });
  private drawsUntil = 0;
  private latest = 0;

  /** `onChange` is called when the line is drawn or removed. */
  constructor(map: OlMap, onChange: () => void) {
    this.map = map;
    map.addLayer(new VectorLayer({ source: this.source, style, zIndex: 2 }));
    this.pen.on("drawend", ({ feature }) => {
      const points = (feature.getGeometry() as LineString).getCoordinates();
      this.line = points
        .map((point) => moved(point, map.getView().getProjection(), WGS84))
        .filter((point) => point !== undefined);
      this.stopDrawing();
      onChange();
    });
    byId("close-profile").onclick = () => {
      this.line = undefined;
      onChange();
    };
  }

  get isDrawing(): boolean {
    return performance.now() < this.drawsUntil;
  }

  startDrawing(): void {
    this.stopDrawing();
    this.drawsUntil = Infinity;
    this.map.addInteraction(this.pen);
    say("Click along the line, and click its last point again to end it.", true);
  }

  stopDrawing(): void {
    if (this.drawsUntil !== Infinity) return;
    this.drawsUntil = performance.now() + LAST_CLICK_MS;
    // Later, so that the double click which ends a line does not zoom the map.
    setTimeout(() => this.drawsUntil !== Infinity && this.map.removeInteraction(this.pen));
    say("");
  }

  async show(scene: Scene): Promise<void> {
    const [turn, { line }] = [++this.latest, this];
    this.source.clear();
    byId("profile").hidden = true;
    if (!line || scene.image) return;
    const points = line.map((point) => moved(point, WGS84, scene.projection)).filter((point) => point !== undefined);
    this.source.addFeature(new Feature(new LineString(points)));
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
    byId("profile").hidden = false;
  }
}
