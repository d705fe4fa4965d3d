import type { Coordinate } from "ol/coordinate.js";
import Feature from "ol/Feature.js";
import LineString from "ol/geom/LineString.js";
import type Polygon from "ol/geom/Polygon.js";
import Draw, { createBox } from "ol/interaction/Draw.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import VectorSource from "ol/source/Vector.js";
import { Stroke, Style } from "ol/style.js";
import { byId, say, showPanel } from "./dom.js";
import { movedAll, WGS84 } from "./projections.js";

/** The click that ends a shape is reported as a single click this much later. */
const LAST_CLICK_MS = 400;
const SHAPES = {
  line: [{ type: "LineString" }, "Click along the line, and click its last point again to end it."],
  polygon: [{ type: "Polygon" }, "Click the corners, and click the first again to end."],
  box: [{ type: "Circle", geometryFunction: createBox() }, "Click two opposite corners."],
} as const;

const style = [5, 2].map((width, i) => new Style({ stroke: new Stroke({ width, color: i ? "#fff" : "#000a" }) }));

/** Lets the user draw one shape at a time. */
export class Pen {
  private readonly map: OlMap;
  private drawing: Draw | undefined;
  private endedAt = -Infinity;

  constructor(map: OlMap) {
    this.map = map;
  }

  get isBusy(): boolean {
    return !!this.drawing || performance.now() < this.endedAt + LAST_CLICK_MS;
  }

  /** The points are in the map's projection, and a ring is closed. */
  draw(shape: keyof typeof SHAPES, onEnd: (points: Coordinate[]) => void): void {
    this.stop();
    const [options, advice] = SHAPES[shape];
    this.drawing = new Draw({ ...options, stopClick: true });
    this.drawing.on("drawend", ({ feature }) => {
      const geometry = feature.getGeometry() as LineString | Polygon;
      this.stop();
      onEnd(geometry instanceof LineString ? geometry.getCoordinates() : geometry.getCoordinates()[0]);
    });
    this.map.addInteraction(this.drawing);
    showPanel(false);
    byId("map").focus();
    say(advice, { isLasting: true });
  }

  /** Returns whether a shape was being drawn. */
  stop(): boolean {
    const { drawing } = this;
    if (!drawing) return false;
    [this.drawing, this.endedAt] = [undefined, performance.now()];
    // Later, so that the double click which ends a line does not zoom the map.
    setTimeout(() => this.map.removeInteraction(drawing));
    say("");
    return true;
  }
}

/** Lines on the map, which are kept in degrees so that they outlast its projection. */
export class Sketch {
  private readonly map: OlMap;
  private readonly source: VectorSource = new VectorSource({ wrapX: false });
  private lines: readonly (readonly Coordinate[])[] = [];

  constructor(map: OlMap) {
    this.map = map;
    map.addLayer(new VectorLayer({ source: this.source, style, zIndex: 1002 }));
    map.on("change:view", () => this.show(this.lines));
  }

  show(lines: readonly (readonly Coordinate[])[]): void {
    const projection = this.map.getView().getProjection();
    this.lines = projection.getUnits() === "pixels" ? [] : lines;
    this.source.clear();
    this.source.addFeatures(this.lines.map((line) => new Feature(new LineString(movedAll(line, WGS84, projection)))));
  }
}
