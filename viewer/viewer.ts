import ScaleLine from "ol/control/ScaleLine.js";
import Zoom from "ol/control/Zoom.js";
import type { Coordinate } from "ol/coordinate.js";
import { defaults as defaultInteractions } from "ol/interaction/defaults.js";
import OlMap from "ol/Map.js";
import { Appearance } from "./appearance.js";
import { Backdrop } from "./backdrop.js";
import { parsePlace } from "./coordinates.js";
import { byId, make, report, say, showPanel, unsay } from "./dom.js";
import { Download } from "./download.js";
import { Footprints } from "./footprints.js";
import { MARGIN, type Place, placeIn, placeOf, viewOf } from "./framing.js";
import { Histogram } from "./histogram.js";
import { Inspector } from "./inspector.js";
import { markCurrent } from "./layer-list.js";
import { offerMeasuring } from "./measure.js";
import { Overlays } from "./overlays.js";
import { Profile } from "./profile.js";
import { isWorldWide, moved, WGS84 } from "./projections.js";
import { hasImageryIn, type Scene, sceneOf } from "./scene.js";
import { type ImageEntry, type LayerEntry, type LayerList, pairsOf } from "./service.js";
import { Pen } from "./sketch.js";
import { retryFailedTiles } from "./tile-retries.js";

const MOST_POINTED_OUT = 500;
const NOTHING_IN_VIEW = "This layer has no imagery in view.";

const box = (id: string): HTMLInputElement => byId(id);

/** The map, and the controls and address that follow it. */
export class Viewer {
  private readonly map: OlMap = new OlMap({
    target: "map",
    controls: [new Zoom()],
    interactions: defaultInteractions({ altShiftDragRotate: false, pinchRotate: false }),
  });
  readonly pen: Pen = new Pen(this.map);
  readonly retryTiles: () => void = retryFailedTiles(this.map);
  /** The chosen one, and then any that lies left of the swipe. */
  private scenes: readonly Scene[] = [];
  private list: LayerList | undefined;
  /** The projection that the user has chosen, for every layer that offers it. */
  private code: string | undefined;
  private readonly appearance: Appearance = new Appearance(
    () => this.redraw(),
    () => this.writeAddress(),
  );
  private readonly backdrop: Backdrop = new Backdrop(this.map);
  private readonly overlays: Overlays = new Overlays(this.map, () => this.follow());
  private readonly footprints: Footprints = new Footprints(this.map);
  private readonly inspector: Inspector = new Inspector(this.map, () => this.writeAddress());
  private readonly profile: Profile = new Profile(this.map, this.pen, () => this.mark());
  private readonly download: Download = new Download(this.map, this.pen);
  private readonly histogram: Histogram = new Histogram();
  private readonly scaleBar: ScaleLine = new ScaleLine();

  constructor() {
    offerMeasuring(this.map, this.pen);
    this.map.on("moveend", () => this.follow());
    this.map.on("pointermove", ({ coordinate }) => this.showPosition(coordinate));
    this.map.on("singleclick", ({ coordinate }) => this.choose(coordinate));
    this.map.on("loadstart", () => byId("map").setAttribute("aria-busy", "true"));
    this.map.on("loadend", () => byId("map").setAttribute("aria-busy", "false"));
    byId("map").onkeydown = ({ key, target }) => {
      if (key === "Enter" && target === byId("map")) this.choose(placeOf(this.map).slice(0, 2));
    };
    byId("analysis").ontoggle = () => this.measureView();
    byId("fit").onclick = () => {
      this.appearance.bands.setRanges(this.histogram.fittedRanges);
      void this.appearance.applyBands();
    };
    for (const id of ["footprints", "outlines", "basemap"]) byId(id).onchange = () => this.follow();
    byId("projection").onchange = () => {
      this.code = box("projection").value;
      if (this.scene) this.open(this.scene.layer);
    };
    byId("go").onsubmit = (event) => {
      event.preventDefault();
      this.goTo(box("place").value);
    };
  }

  get scene(): Scene | undefined {
    return this.scenes[0];
  }

  /** Takes a new list of layers, and draws what has changed. Returns false if it shows none of them. */
  adopt(list: LayerList): boolean {
    const before = this.list;
    this.list = list;
    this.appearance.colourMaps = list.colourMaps;
    this.backdrop.offer(list.basemap);
    const { layer: shown, image, projection } = this.scene ?? {};
    const layer = list.layers.find(({ name }) => name === shown?.name);
    if (!layer || !projection || !this.scene || !(image || layer.map?.extents[projection.getCode()])) return false;
    markCurrent(layer, image);
    if (JSON.stringify(layer) !== JSON.stringify(shown)) {
      this.appearance.offer(image ? undefined : layer, new URLSearchParams(location.hash.slice(1)));
      this.redraw(layer, layer.images.find(({ path }) => path === image?.path) ?? image);
    } else if (before) this.overlays.show(list.layers, this.scene);
    return true;
  }

  openAddress(layer: LayerEntry, state: URLSearchParams): void {
    const [x, y, resolution] = (state.get("at") ?? "").split(",").map(Number);
    const [point, line] = ["point", "line"].map((name) =>
      (state.get(name) ?? "")
        .split(";")
        .map((pair) => pair.split(",").map(Number))
        .filter(([lon, lat]) => Number.isFinite(lon + lat)),
    );
    for (const id of ["footprints", "outlines"]) box(id).checked = state.has(id);
    box("basemap").checked = !state.has("nobasemap");
    this.code = state.get("crs") ?? undefined;
    this.overlays.written = state.getAll("over");
    this.appearance.offer(layer, state);
    const image = layer.images.find(({ path }) => path === state.get("image"));
    this.open(layer, image, Number.isFinite(x + y + resolution) && resolution > 0 ? [x, y, resolution] : undefined);
    this.profile.line = line.length > 1 ? line : undefined;
    this.mark(point[0] ?? null);
  }

  /** With no `place`, it keeps the view if that may show the layer, and else shows all of the layer. */
  open(layer: LayerEntry, image?: ImageEntry, place?: Place): void {
    say("");
    this.appearance.offer(image ? undefined : layer);
    const scene = sceneOf(layer, image, this.code, this.appearance.selection);
    const kept = place ?? placeIn(this.map, this.scene, scene);
    const isSameLayer = this.scene?.layer.name === layer.name && !scene.image;
    this.footprints.clear();
    this.show(scene, () => this.map.setView(viewOf(this.map, scene, kept)));
    this.map.removeControl(this.scaleBar);
    if (!scene.image) this.map.addControl(this.scaleBar);
    markCurrent(layer, scene.image);
    if (!isSameLayer) this.profile.line = undefined;
    this.mark(isSameLayer ? undefined : null);
    this.follow();
    if (!kept) this.pointOutScattered(scene).catch(report);
  }

  close(): void {
    for (const { tiles } of this.scenes) this.map.removeLayer(tiles);
    this.scenes = [];
    this.footprints.clear();
    markCurrent();
    byId("map-tools").hidden = true;
  }

  private redraw(layer = this.scene?.layer, image = this.scene?.image): void {
    if (!layer) return;
    this.show(sceneOf(layer, image, this.scene?.projection.getCode(), this.appearance.selection));
    this.mark();
    this.follow();
  }

  private show(scene: Scene, frame?: () => void): void {
    const { layer, image, projection, selection } = scene;
    const time = this.appearance.comparedTime;
    for (const { tiles } of this.scenes) this.map.removeLayer(tiles);
    this.scenes =
      time && !image
        ? [scene, sceneOf(layer, image, projection.getCode(), { ...selection, time }, "compared")]
        : [scene];
    frame?.();
    for (const { tiles } of this.scenes) this.map.addLayer(tiles);
    const systems = this.list?.systems.filter(({ code }) => layer.map?.extents[code]) ?? [];
    this.overlays.show(this.list?.layers ?? [], scene);
    this.download.offer(this.scenes, systems);
    byId("abstract").textContent = layer.abstract ?? "";
    byId("map-tools").hidden = !!image;
    byId("projection").replaceChildren(
      ...systems.map(({ code, name }) =>
        make("option", { value: code, selected: code === projection.getCode() }, `${name} (${code})`),
      ),
    );
  }

  /** Inspects a point in degrees, by default the same again, and plots the line. */
  private mark(point: Coordinate | null | undefined = this.inspector.point): void {
    const { scene } = this;
    if (!scene) return;
    const place = point && !scene.image && moved(point, WGS84, scene.projection);
    if (place) this.inspect(place);
    else this.inspector.close();
    this.profile.show(scene).catch(report);
    this.writeAddress();
  }

  private goTo(typed: string): void {
    const { layer, projection, finest } = this.scene as Scene;
    const { point, isInDegrees } = parsePlace(typed) ?? {};
    const own = layer.map?.crs ?? "";
    const system = isInDegrees ? WGS84 : isWorldWide(projection) && layer.map?.extents[own] ? own : projection;
    const place = point && moved(point, system, projection);
    say(place ? "" : "Expected a latitude and a longitude, such as 45.5, -73.6; or an easting and a northing.");
    if (!place) return;
    const view = this.map.getView();
    view.setCenter(place);
    view.setResolution(Math.min(placeOf(this.map)[2], 4 * finest));
    showPanel(false);
    this.map.renderSync();
    this.choose(place);
  }

  /** A few files that lie far apart would open as an empty map. */
  private async pointOutScattered(scene: Scene): Promise<void> {
    if (scene.image || scene.layer.files < 2 || scene.layer.files > MOST_POINTED_OUT) return;
    if (!(await this.footprints.areNeeded(scene)) || this.scene !== scene) return;
    box("footprints").checked = true;
    say("The files lie far apart. Click a ring to go to one.");
    this.follow();
  }

  private follow(): void {
    const { scene, scenes, map } = this;
    if (!scene) return;
    this.backdrop.show(scene, placeOf(map)[2]).catch(report);
    this.writeAddress();
    this.showPosition(placeOf(map).slice(0, 2));
    this.measureView();
    if (!scene.image && box("footprints").checked) this.footprints.show(scenes).catch(report);
    else this.footprints.clear();
    if (!scene.image) void this.tellIfEmpty(scene);
  }

  private async tellIfEmpty(scene: Scene): Promise<void> {
    const view = this.map.getView().calculateExtent();
    const found = await Promise.all(this.scenes.map((one) => hasImageryIn(one, view)));
    if (scene !== this.scene || String(view) !== String(this.map.getView().calculateExtent())) return;
    const showAll = (): void => {
      this.map.setView(viewOf(this.map, scene));
      this.pointOutScattered(scene).catch(report);
    };
    if (found.includes(true)) unsay(NOTHING_IN_VIEW);
    else say(NOTHING_IN_VIEW, { isLasting: true, action: ["Show all of it", showAll] });
  }

  private measureView(): void {
    if (this.scene && !this.scene.image && byId<HTMLDetailsElement>("analysis").open)
      void this.histogram.show(this.scene, this.map.getView().calculateExtent());
  }

  private writeAddress(): void {
    if (!this.scene) return;
    const { layer, image, projection, selection } = this.scene;
    const written = (point: Coordinate): string => point.map((degrees) => Number(degrees.toFixed(7))).join();
    const state = pairsOf({
      ...{ layer: layer.name, image: image?.path, crs: image ? undefined : projection.getCode(), ...selection },
      ...{ compare: this.appearance.comparedTime, swipe: this.appearance.swipePosition, over: this.overlays.written },
      ...{
        point: this.inspector.point && written(this.inspector.point),
        line: this.profile.line?.map(written).join(";"),
      },
    });
    const at = placeOf(this.map).map((value) => Number(value.toPrecision(11)));
    const flags = [
      ...["footprints", "outlines"].filter((id) => !image && box(id).checked),
      ...(box("basemap").checked ? [] : ["nobasemap"]),
    ];
    history.replaceState(null, "", `#${[new URLSearchParams(state), `at=${at}`, ...flags].join("&")}`);
  }

  private showPosition(point: Coordinate): void {
    const credits = new Set([this.scene?.layer.credit, ...this.overlays.credits, this.backdrop.credit]);
    byId("position").textContent = [this.scene?.describe(point), ...credits].filter(Boolean).join("\n");
  }

  private choose(point: Coordinate): void {
    if (this.pen.isBusy) return;
    const ringed = this.footprints.ringedAt(point);
    if (ringed) this.map.getView().fit(ringed, { padding: Array(4).fill(MARGIN) });
    else this.inspect(point);
    this.writeAddress();
  }

  private inspect(point: Coordinate): void {
    const scene = this.scenes[Number(this.appearance.showsCompared(this.map.getPixelFromCoordinate(point)?.[0]))];
    if (scene && !scene.image) this.inspector.inspect(scene, point).catch(report);
  }
}
