import { byId, copy, say } from "./dom.js";
import { downloadView } from "./download.js";
import { listLayers, markCurrent } from "./layer-list.js";
import { showRecipes } from "./recipes.js";
import { defineSystems } from "./scene.js";
import { fetchJson, type LayerEntry, type LayerList, link } from "./service.js";
import { report, Viewer } from "./viewer.js";

const RETRY_MS = 2000;
const viewer = new Viewer();
let list: LayerList;

const canBeShown = ({ map, images }: LayerEntry): boolean => !!map || images.length > 0;

function showPanel(isShown: boolean): void {
  byId("menu").setAttribute("aria-expanded", String(isShown));
}

/** Opens what the address names, or else the first layer that has a map. */
function openAddress(): void {
  const state = new URLSearchParams(location.hash.slice(1));
  const named = list.layers.find(({ name }) => name === state.get("layer"));
  const layer = named ?? list.layers.find(({ map }) => map) ?? list.layers.find(canBeShown);
  if (!layer || !canBeShown(layer)) {
    const isScanning = list.layers.some((candidate) => candidate.isScanning);
    say(isScanning ? "The imagery is being scanned…" : "There is no imagery here yet.", true);
    return;
  }
  const [x, y, resolution] = (state.get("at") ?? "").split(",").map(Number);
  const isPlaced = named && Number.isFinite(x + y + resolution) && resolution > 0;
  const image = layer.images.find(({ path }) => path === state.get("image"));
  byId<HTMLInputElement>("footprints").checked = state.has("footprints");
  say(named || !state.has("layer") ? "" : `No layer named "${state.get("layer")}" is listed. It may need a key.`);
  viewer.appearance.offer(layer, state);
  viewer.open(list, layer, image, state.get("crs") ?? undefined, isPlaced ? [x, y, resolution] : undefined);
  const [point, line] = ["point", "line"].map((name) =>
    (state.get(name) ?? "")
      .split(";")
      .map((pair) => pair.split(",").map(Number))
      .filter(([lon, lat]) => Number.isFinite(lon + lat)),
  );
  viewer.mark(point[0], line.length > 1 ? line : undefined);
}

/** It asks again for as long as there is more to come. */
async function load(): Promise<void> {
  list = await fetchJson<LayerList>(
    link("layers.json", { login: new URLSearchParams(location.search).get("login") ?? undefined }),
  );
  document.title = list.title;
  byId("title").textContent = list.title;
  viewer.appearance.colourMaps = list.colourMaps;
  defineSystems(list.systems);
  listLayers(list.layers, (layer, image) => {
    showPanel(false);
    viewer.open(list, layer, image);
  });
  if (viewer.scene) markCurrent(viewer.scene.layer, viewer.scene.image);
  else openAddress();
  if (!viewer.scene || list.layers.some(({ isScanning }) => isScanning))
    setTimeout(() => load().catch(report), RETRY_MS);
}

window.onhashchange = openAddress;
byId("menu").onclick = () => showPanel(byId("menu").getAttribute("aria-expanded") === "false");
byId("projection").onchange = () =>
  viewer.scene && viewer.open(list, viewer.scene.layer, undefined, byId<HTMLSelectElement>("projection").value);
byId("draw").onclick = () => {
  showPanel(false);
  byId("map").focus();
  viewer.profile.startDrawing();
};
byId("link").onclick = async () =>
  say((await copy(location.href)) ? "The link is copied." : "Copy the link from the address bar.");
byId("download").onclick = () => viewer.scene && downloadView(viewer.scene, viewer.map.getView()).catch(report);
byId("connect").onclick = () =>
  viewer.scene?.layer.map && showRecipes(list.url, viewer.scene, viewer.scene.layer.map.bounds);
load().catch((error: Error) => say(error.message, true));
