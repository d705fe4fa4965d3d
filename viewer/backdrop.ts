import type { Coordinate } from "ol/coordinate.js";
import { buffer, containsCoordinate, type Extent } from "ol/extent.js";
import Feature from "ol/Feature.js";
import LineString from "ol/geom/LineString.js";
import TileLayer from "ol/layer/Tile.js";
import VectorLayer from "ol/layer/Vector.js";
import type OlMap from "ol/Map.js";
import VectorSource from "ol/source/Vector.js";
import XYZ from "ol/source/XYZ.js";
import { Stroke, Style } from "ol/style.js";
import { mesh } from "topojson-client";
import { byId } from "./dom.js";
import { isWorldWide, movedAll, WGS84 } from "./projections.js";
import type { Scene } from "./scene.js";
import { fetchJson, type LayerList } from "./service.js";

/** In degrees around the layer. Farther out, a local projection folds back on itself. */
const REACH = 25;
/** The lines are a kilometre or so out, which would mislead on any closer view. */
const FINEST_METRES = 100;

const [BENEATH, ABOVE] = ["#55657a", "#ffffffd0"].map(
  (color) => new Style({ stroke: new Stroke({ color, width: 1 }) }),
);

/** What tells where the imagery lies: coasts and borders, which need no internet, and any basemap. */
export class Backdrop {
  private readonly outlines: VectorLayer = new VectorLayer({ source: new VectorSource({ wrapX: false }) });
  private readonly basemap: TileLayer = new TileLayer({ zIndex: -2, className: "basemap" });
  private lines: Promise<Coordinate[][]> | undefined;
  private shown = "";

  constructor(map: OlMap) {
    map.addLayer(this.basemap);
    map.addLayer(this.outlines);
  }

  /** The basemap's, while it shows. */
  get credit(): string | undefined {
    return this.basemap.getVisible() ? this.basemap.get("credit") : undefined;
  }

  offer(basemap: LayerList["basemap"]): void {
    byId("basemap-tools").hidden = !basemap;
    this.basemap.set("credit", basemap?.attribution);
    if (this.basemap.get("url") !== basemap?.url)
      this.basemap.setSource(basemap ? new XYZ({ url: basemap.url, maxZoom: basemap.maxZoom }) : null);
    this.basemap.set("url", basemap?.url);
  }

  async show({ image, layer, projection }: Scene, resolution: number): Promise<void> {
    const isAbove = byId<HTMLInputElement>("outlines").checked;
    this.basemap.setVisible(!image && !!this.basemap.getSource() && byId<HTMLInputElement>("basemap").checked);
    const isUseful = !this.basemap.getVisible() && resolution * (projection.getMetersPerUnit() ?? 1) > FINEST_METRES;
    this.outlines.setVisible(!image && (isAbove || isUseful));
    this.outlines.setStyle(isAbove ? ABOVE : BENEATH);
    this.outlines.setZIndex(isAbove ? 1000 : -1);
    const reach = isWorldWide(projection) ? [-180, -85, 180, 85] : buffer([...(layer.map?.bounds ?? [])], REACH);
    const wanted = `${projection.getCode()} ${reach}`;
    if (wanted === this.shown || !this.outlines.getVisible()) return;
    this.shown = wanted;
    this.outlines.getSource()?.clear();
    this.lines ??= fetchJson<Parameters<typeof mesh>[0]>("viewer/countries.json").then(
      (world) => mesh(world).coordinates,
    );
    const lines = await this.lines.catch((error) => {
      [this.lines, this.shown] = [undefined, ""];
      throw error;
    });
    if (wanted !== this.shown) return;
    const features = lines
      .flatMap((line) => partsWithin(line, reach))
      .map((part) => new Feature(new LineString(movedAll(part, WGS84, projection))));
    this.outlines.getSource()?.addFeatures(features);
  }
}

/** A line is also broken where it leaps across the antimeridian. */
function partsWithin(line: readonly Coordinate[], box: Extent): Coordinate[][] {
  const parts: Coordinate[][] = [[]];
  for (const [i, point] of line.entries()) {
    const isInside = [0, 360].some((shift) => containsCoordinate(box, [point[0] + shift, point[1]]));
    if (!isInside || (i > 0 && Math.abs(point[0] - line[i - 1][0]) > 180)) parts.push([]);
    if (isInside) parts[parts.length - 1].push(point);
  }
  return parts.filter(({ length }) => length > 1);
}
