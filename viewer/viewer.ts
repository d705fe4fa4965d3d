import ScaleLine from "ol/control/ScaleLine.js";
import Zoom from "ol/control/Zoom.js";
import type { Coordinate } from "ol/coordinate.js";
import { containsCoordinate, getHeight, getWidth } from "ol/extent.js";
import { defaults as defaultInteractions } from "ol/interaction/defaults.js";
import OlMap from "ol/Map.js";
import { getPointResolution } from "ol/proj.js";
import View from "ol/View.js";
import { Appearance } from "./appearance.js";
import { byId, make, say } from "./dom.js";
import { Footprints } from "./footprints.js";
import { Histogram } from "./histogram.js";
import { Inspector } from "./inspector.js";
import { markCurrent } from "./layer-list.js";
import { Profile } from "./profile.js";
import { imageScene, mapScene, moved, type Scene, WEB_MERCATOR, WGS84 } from "./scene.js";
import { type ImageEntry, type LayerEntry, type LayerList, pairsOf } from "./service.js";

const MARGIN = 24;
const MOST_MAGNIFIED = 16;
const MOST_POINTED_OUT = 500;

/** The middle of the view, and the projection's units for each pixel. */
export type Place = readonly [x: number, y: number, resolution: number];

export function report(error: Error): void {
  say(error.message);
}

/** The map, and the controls and address that follow it. */
export class Viewer {
  readonly map: OlMap;
  readonly profile: Profile;
  scene: Scene | undefined;
  readonly appearance: Appearance = new Appearance(() => this.drawSelection());
  /** What lies left of the swipe. */
  private compared: Scene | undefined;
  private readonly footprints: Footprints;
  private readonly inspector: Inspector;
  private readonly histogram: Histogram = new Histogram();
  private readonly scaleBar: ScaleLine = new ScaleLine();

  constructor() {
    const interactions = defaultInteractions({ altShiftDragRotate: false, pinchRotate: false });
    this.map = new OlMap({ target: "map", controls: [new Zoom()], interactions });
    this.footprints = new Footprints(this.map);
    this.inspector = new Inspector(this.map, () => this.writeAddress());
    this.profile = new Profile(this.map, () => this.mark(this.inspector.point, this.profile.line));
    this.map.on("moveend", () => this.follow());
    this.map.on("pointermove", ({ coordinate }) => this.showPosition(coordinate));
    this.map.on("singleclick", ({ coordinate }) => this.choose(coordinate));
    this.map.on("loadstart", () => byId("map").setAttribute("aria-busy", "true"));
    this.map.on("loadend", () => byId("map").setAttribute("aria-busy", "false"));
    byId("map").onkeydown = ({ key, target }) => {
      if (key === "Enter" && target === byId("map")) this.choose(this.place().slice(0, 2));
      if (key !== "Escape") return;
      this.profile.stopDrawing();
      this.inspector.close();
      this.writeAddress();
    };
    byId("analysis").ontoggle = () => this.measureView();
    byId("fit").onclick = () => {
      this.appearance.bands.setRanges(this.histogram.fittedRanges);
      void this.appearance.applyBands();
    };
    byId("footprints").onchange = () => this.follow();
  }

  /** With no `code` or `place`, it keeps the view if that shows the layer, and else shows all of the layer. */
  open(list: LayerList, layer: LayerEntry, image?: ImageEntry, code?: string, place?: Place): void {
    this.appearance.offer(image ? undefined : layer);
    const scene = this.sceneOf(layer, image, code);
    const kept = place ?? this.placeIn(scene);
    this.footprints.clear();
    this.map.setView(this.viewOf(scene, kept));
    const isSameLayer = this.scene?.layer.name === layer.name && !scene.image;
    this.show(scene);
    this.map.removeControl(this.scaleBar);
    if (!scene.image) this.map.addControl(this.scaleBar);

    byId("abstract").textContent = layer.abstract ?? "";
    byId("map-tools").hidden = !!scene.image;
    const systems = list.systems.filter((system) => layer.map?.extents[system.code]);
    byId("projection").replaceChildren(
      ...systems.map(({ code: value, name }) =>
        make("option", { value, selected: value === scene.projection.getCode() }, `${name} (${value})`),
      ),
    );
    markCurrent(layer, scene.image);
    this.mark(isSameLayer ? this.inspector.point : undefined, isSameLayer ? this.profile.line : undefined);
    this.follow();
    if (!kept) this.pointOutScattered(scene).catch(report);
  }

  /** Inspects a point, and plots a line. Both are in degrees. */
  mark(point: Coordinate | undefined, line: readonly Coordinate[] | undefined): void {
    const { scene } = this;
    if (!scene) return;
    const place = point && !scene.image && moved(point, WGS84, scene.projection);
    if (place) this.inspect(place);
    else this.inspector.close();
    this.profile.line = line;
    this.profile.show(scene).catch(report);
    this.writeAddress();
  }

  /** A few files that lie far apart would open as an empty map. */
  private async pointOutScattered(scene: Scene): Promise<void> {
    if (scene.image || scene.layer.files < 2 || scene.layer.files > MOST_POINTED_OUT) return;
    if (!(await this.footprints.areNeeded(scene)) || this.scene !== scene) return;
    byId<HTMLInputElement>("footprints").checked = true;
    say("The files lie far apart. Click a ring to go to one.");
    this.follow();
  }

  private drawSelection(): void {
    if (!this.scene) return;
    this.show(this.sceneOf(this.scene.layer, this.scene.image, this.scene.projection.getCode()));
    this.mark(this.inspector.point, this.profile.line);
    this.follow();
  }

  private show(scene: Scene): void {
    for (const old of [this.scene, this.compared]) if (old) this.map.removeLayer(old.tiles);
    const { layer, projection, selection } = scene;
    const time = this.appearance.comparedTime;
    this.scene = scene;
    this.compared =
      time && layer.map
        ? mapScene(layer, layer.map, projection.getCode(), { ...selection, time }, "compared")
        : undefined;
    for (const { tiles } of this.compared ? [scene, this.compared] : [scene]) {
      this.map.addLayer(tiles);
      tiles.getSource()?.on("tileloaderror", () => say("Part of the picture could not be drawn."));
    }
  }

  private sceneOf(layer: LayerEntry, image: ImageEntry | undefined, code: string | undefined): Scene {
    const { map } = layer;
    if (image || !map) return imageScene(layer, image ?? layer.images[0]);
    // Web Mercator would cut imagery that reaches a pole, and split imagery across the antimeridian.
    const usual = map.bounds[2] - map.bounds[0] < 359 ? WEB_MERCATOR : map.crs;
    const offered = Object.keys(map.extents);
    return mapScene(
      layer,
      map,
      [code, usual].find((choice) => choice && offered.includes(choice)) ?? offered[0],
      this.appearance.selection,
    );
  }

  private place(): Place {
    const view = this.map.getView();
    const [x, y] = view.getCenter() ?? [0, 0];
    return [x, y, view.getResolution() ?? 1];
  }

  private placeIn(next: Scene): Place | undefined {
    if (!this.scene || this.scene.image || next.image) return undefined;
    const { projection, layer } = this.scene;
    if (layer.name === next.layer.name && projection === next.projection) return undefined;
    const [x, y, resolution] = this.place();
    const centre = moved([x, y], projection, next.projection);
    if (!centre || !containsCoordinate(next.extent, centre)) return undefined;
    const metres = getPointResolution(projection, resolution, [x, y], "m");
    const same = metres / getPointResolution(next.projection, 1, centre, "m");
    const isUseful = same < this.fitting(next) && same > next.finest / MOST_MAGNIFIED;
    return isUseful ? [centre[0], centre[1], same] : undefined;
  }

  private fitting({ extent }: Scene): number {
    const [width, height] = (this.map.getSize() ?? [0, 0]).map((side) => Math.max(100, side - 2 * MARGIN));
    return Math.max(getWidth(extent) / width, getHeight(extent) / height);
  }

  private viewOf(scene: Scene, place: Place | undefined): View {
    const { projection, extent, finest } = scene;
    const fitting = this.fitting(scene);
    const [x, y, resolution] = place ?? [(extent[0] + extent[2]) / 2, (extent[1] + extent[3]) / 2, fitting];
    const limits = { minResolution: Math.min(fitting, finest / MOST_MAGNIFIED), maxResolution: fitting * 8 };
    return new View({
      projection,
      center: [x, y],
      resolution,
      ...limits,
      extent,
      constrainOnlyCenter: true,
      multiWorld: true,
      enableRotation: false,
    });
  }

  private follow(): void {
    if (!this.scene) return;
    this.writeAddress();
    this.showPosition(this.place().slice(0, 2));
    this.measureView();
    if (this.showsFootprints) this.footprints.show(this.scene).catch(report);
    else this.footprints.clear();
  }

  private get showsFootprints(): boolean {
    return !this.scene?.image && byId<HTMLInputElement>("footprints").checked;
  }

  private measureView(): void {
    if (this.scene && !this.scene.image && byId<HTMLDetailsElement>("analysis").open)
      void this.histogram.show(this.scene, this.map.getView().calculateExtent());
  }

  private writeAddress(): void {
    if (!this.scene) return;
    const { layer, image, projection } = this.scene;
    const state = new URLSearchParams({
      layer: layer.name,
      ...(image ? { image: image.path } : { crs: projection.getCode() }),
    });
    const written = (point: Coordinate): string => point.map((degrees) => Number(degrees.toFixed(7))).join();
    const marks = {
      point: this.inspector.point && written(this.inspector.point),
      line: this.profile.line?.map(written).join(";"),
    };
    for (const [name, value] of pairsOf({ ...this.scene.selection, compare: this.appearance.comparedTime, ...marks }))
      state.append(name, value);
    const at = this.place()
      .map((value) => Number(value.toPrecision(11)))
      .join();
    history.replaceState(null, "", `#${state}&at=${at}${this.showsFootprints ? "&footprints" : ""}`);
  }

  private showPosition(point: Coordinate): void {
    byId("position").textContent = [this.scene?.describe(point), this.scene?.layer.credit].filter(Boolean).join("\n");
  }

  private choose(point: Coordinate): void {
    if (this.profile.isDrawing) return;
    const box = this.footprints.ringedAt(point);
    if (box) this.map.getView().fit(box, { padding: Array(4).fill(MARGIN) });
    else this.inspect(point);
    this.writeAddress();
  }

  private inspect(point: Coordinate): void {
    const scene = this.appearance.showsCompared(this.map.getPixelFromCoordinate(point)?.[0])
      ? this.compared
      : this.scene;
    if (scene && !scene.image) this.inspector.inspect(scene, point).catch(report);
  }
}
