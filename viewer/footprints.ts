import Feature from "ol/Feature.js";
import Polygon from "ol/geom/Polygon.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import { transformExtent } from "ol/proj.js";
import VectorSource from "ol/source/Vector.js";
import { Fill, Stroke, Style, Text } from "ol/style.js";
import { say } from "./dom.js";
import { moved, type Scene, WEB_MERCATOR, WGS84 } from "./scene.js";
import { fetchJson, link } from "./service.js";

interface Collection {
  readonly complete: boolean;
  readonly features: readonly { properties: { file: string }; geometry: { coordinates: number[][][] } }[];
}

const label = new Text({
  font: "600 12px system-ui, sans-serif",
  fill: new Fill({ color: "#fff" }),
  stroke: new Stroke({ color: "#000c", width: 3 }),
});
const outline = new Style({ stroke: new Stroke({ color: "#ffcb57", width: 1.5 }), text: label });

/** The outlines of the files in view. */
export class Footprints {
  private readonly source: VectorSource = new VectorSource({ wrapX: false });
  private readonly map: OlMap;
  private latest = 0;

  constructor(map: OlMap) {
    this.map = map;
    const style = (feature: Pick<Feature, "get">): Style => {
      label.setText(feature.get("file"));
      return outline;
    };
    map.addLayer(new VectorLayer({ source: this.source, style, zIndex: 1 }));
  }

  clear(): void {
    this.latest++;
    this.source.clear();
  }

  async show({ layer, projection, selection }: Scene): Promise<void> {
    const turn = ++this.latest;
    const seen = transformExtent(this.map.getView().calculateExtent(), projection, WGS84, 8);
    // Other projections fold back on themselves far from their middle, where the box would be wrong.
    const isPlain =
      projection.getCode() === WEB_MERCATOR || projection.getUnits() === "degrees" || seen[2] - seen[0] < 10;
    const bbox =
      isPlain && seen.every(Number.isFinite) && seen[0] < seen[2] && seen[1] < seen[3] ? seen.join() : undefined;
    const { complete, features } = await fetchJson<Collection>(
      link(`layers/${encodeURIComponent(layer.name)}/footprints.json`, { bbox, time: selection.time }),
    );
    if (turn !== this.latest) return;
    this.source.clear();
    this.source.addFeatures(
      features.flatMap(({ properties, geometry }) => {
        const ring = geometry.coordinates[0]
          .map((point) => moved(point, WGS84, projection))
          .filter((point) => point !== undefined);
        return ring.length > 3 ? [new Feature({ ...properties, geometry: new Polygon([ring]) })] : [];
      }),
    );
    if (!complete) say(`These are the top ${features.length.toLocaleString()} files. Zoom in to see the rest.`);
  }
}
