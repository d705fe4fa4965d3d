import { type Coordinate, distance } from "ol/coordinate.js";
import { createEmpty, type Extent, getArea, getCenter, getSize } from "ol/extent.js";
import Feature, { type FeatureLike } from "ol/Feature.js";
import Point from "ol/geom/Point.js";
import Polygon from "ol/geom/Polygon.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import { transformExtent } from "ol/proj.js";
import VectorSource from "ol/source/Vector.js";
import { Circle, Fill, Stroke, Style, Text } from "ol/style.js";
import { say } from "./dom.js";
import { isWorldWide, movedAll, WGS84 } from "./projections.js";
import type { Scene } from "./scene.js";
import { fetchJson, layerLink } from "./service.js";

interface Collection {
  readonly complete: boolean;
  readonly features: readonly { properties: { file: string }; geometry: { coordinates: number[][][] } }[];
}

/** A file with fewer pixels across on the screen is easily missed. */
const SPECK = 12;
/** The share of a view below which its imagery is lost in the empty space. */
const SPARSE = 0.01;

const stroke = new Stroke({ color: "#ffcb57", width: 1.5 });
const label = (offsetY: number): Text =>
  new Text({
    font: "600 12px system-ui, sans-serif",
    fill: new Fill({ color: "#fff" }),
    stroke: new Stroke({ color: "#000c", width: 3 }),
    offsetY,
  });
const outline = new Style({ stroke, text: label(0) });
const middleOf = (file: FeatureLike): Point => new Point(getCenter(boxOf(file)));
// Apart, so that a label with no room does not take its ring away.
const ring = new Style({
  geometry: middleOf,
  image: new Circle({ radius: SPECK * 0.75, stroke, declutterMode: "none" }),
});
const ringLabel = new Style({ geometry: middleOf, text: label(-1.5 * SPECK) });

function boxOf(file: FeatureLike): Extent {
  return file.getGeometry()?.getExtent() ?? createEmpty();
}

/** The outlines of the files in view. */
export class Footprints {
  /** For each side of the swipe, the right one first. */
  private readonly sources: VectorSource[] = [0, 1].map(() => new VectorSource({ wrapX: false }));
  private readonly map: OlMap;
  private latest = 0;
  private hasRings = false;

  constructor(map: OlMap) {
    this.map = map;
    const style = (file: FeatureLike): Style[] => {
      const styles = this.isRinged(file) ? [ringLabel, ring] : [outline];
      styles[0].getText()?.setText(file.get("file"));
      return styles;
    };
    for (const [i, side] of ["chosen", "compared"].entries())
      map.addLayer(
        new VectorLayer({
          source: this.sources[i],
          style,
          zIndex: 1001,
          declutter: side,
          className: `${side} footprints`,
        }),
      );
  }

  clear(): void {
    this.latest++;
    for (const source of this.sources) source.clear();
  }

  async show(scenes: readonly Scene[]): Promise<void> {
    const turn = ++this.latest;
    const sides = await Promise.all(scenes.map((scene) => this.inView(scene)));
    if (turn !== this.latest) return;
    this.clear();
    this.hasRings = sides.every(({ complete, files }) => complete && this.areSparse(files));
    for (const [i, { complete, files }] of sides.entries()) {
      this.sources[i].addFeatures(files);
      if (!complete) say(`These are the top ${files.length.toLocaleString()} files. Zoom in to see the rest.`);
    }
  }

  /** Whether the view would seem empty without the rings. */
  async areNeeded(scene: Scene): Promise<boolean> {
    const { files } = await this.inView(scene);
    return this.areSparse(files) && files.some((file) => this.isSpeck(file));
  }

  /** The box of the file whose ring holds the point. */
  ringedAt(point: Coordinate): Extent | undefined {
    const file = this.sources[0].getClosestFeatureToCoordinate(point);
    if (!file || !this.isRinged(file)) return undefined;
    return distance(point, getCenter(boxOf(file))) < SPECK * this.resolution ? boxOf(file) : undefined;
  }

  private get resolution(): number {
    return this.map.getView().getResolution() ?? 1;
  }

  private isSpeck(file: FeatureLike): boolean {
    return Math.max(...getSize(boxOf(file))) < SPECK * this.resolution;
  }

  private isRinged(file: FeatureLike): boolean {
    return this.hasRings && this.isSpeck(file);
  }

  private areSparse(files: readonly Feature[]): boolean {
    const covered = files.reduce((sum, file) => sum + getArea(boxOf(file)), 0);
    return covered < SPARSE * getArea(this.map.getView().calculateExtent());
  }

  private async inView({ layer, projection, selection }: Scene): Promise<{ complete: boolean; files: Feature[] }> {
    const seen = transformExtent(this.map.getView().calculateExtent(), projection, WGS84, 8);
    const isPlain = isWorldWide(projection) || seen[2] - seen[0] < 10;
    const bbox =
      isPlain && seen.every(Number.isFinite) && seen[0] < seen[2] && seen[1] < seen[3] ? seen.join() : undefined;
    const { complete, features } = await fetchJson<Collection>(
      layerLink(layer, "footprints.json", { bbox, time: selection.time }),
    );
    const files = features.flatMap(({ properties, geometry }) => {
      const corners = movedAll(geometry.coordinates[0], WGS84, projection);
      return corners.length > 3 ? [new Feature({ ...properties, geometry: new Polygon([corners]) })] : [];
    });
    return { complete, files };
  }
}
