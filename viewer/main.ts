import { byId, isPanelShown, report, say, showPanel, unsay } from "./dom.js";
import { askForKey, copyLink } from "./keys.js";
import { listLayers } from "./layer-list.js";
import { defineSystems } from "./projections.js";
import { showRecipes } from "./recipes.js";
import { fetchJson, KEYS, type LayerEntry, type LayerList, link } from "./service.js";
import { Viewer } from "./viewer.js";

const [EVERY_MS, WHILE_EMPTY_MS] = [4000, 1500];
const SILENCE = "The server does not answer. The map will fill in when it does.";
const viewer = new Viewer();
let list: LayerList | undefined;
/** So that a prompt that was closed stays closed. */
let promptedFor: string | undefined;

const canBeShown = ({ map, images }: LayerEntry): boolean => !!map || images.length > 0;

/** Opens what the address names, or else the first layer that has a map. */
function openAddress(): void {
  if (!list) return;
  const { layers, keyProblem } = list;
  const state = new URLSearchParams(location.hash.slice(1));
  const wanted = state.get("layer");
  const layer = wanted
    ? layers.find(({ name }) => name === wanted)
    : (layers.find(({ map }) => map) ?? layers.find(canBeShown));
  const isScanning = (layer ? [layer] : layers).some((one) => one.isScanning);
  const lack =
    wanted && !layer
      ? `No layer named "${wanted}" is listed. It may need a key.`
      : isScanning
        ? "The imagery is being scanned…"
        : "There is no imagery here yet.";
  if (layer && canBeShown(layer)) viewer.openAddress(layer, state);
  else {
    viewer.close();
    say(lack, { isLasting: true });
  }
  const reason = keyProblem ?? (wanted && !layer ? lack : undefined);
  if (reason && reason !== promptedFor) askForKey(reason, keyProblem ? [] : KEYS);
  promptedFor = reason;
}

async function load(): Promise<void> {
  const fresh = await fetchJson<LayerList>(
    link("layers.json", { login: new URLSearchParams(location.search).get("login") ?? undefined }),
  );
  unsay(SILENCE);
  viewer.retryTiles();
  if (JSON.stringify(fresh) === JSON.stringify(list)) return;
  list = fresh;
  document.title = list.title;
  byId("title").textContent = list.title;
  defineSystems(list.systems);
  listLayers(list.layers, (layer, image) => {
    showPanel(false);
    // So that Back returns to the layer before.
    history.pushState(null, "");
    viewer.open(layer, image);
  });
  if (!viewer.adopt(list)) openAddress();
}

/** Undoes the last thing that is open, wherever the focus is. A modal dialog closes by itself. */
function onEscape(): void {
  if (document.querySelector("dialog:modal") || viewer.pen.stop()) return;
  if (isPanelShown()) {
    showPanel(false);
    byId("menu").focus();
    return;
  }
  const cards = [...document.querySelectorAll<HTMLDialogElement>("dialog[open]")];
  (cards.find((card) => card.contains(document.activeElement)) ?? cards[0])?.close();
}

window.onpopstate = openAddress;
document.onkeydown = ({ key }) => key !== "Escape" || onEscape();
for (const dialog of document.querySelectorAll("dialog")) {
  (dialog.querySelector(".close") as HTMLElement).onclick = () => dialog.close();
  dialog.addEventListener("close", () => {
    if (document.activeElement === document.body || dialog.contains(document.activeElement)) byId("map").focus();
  });
}
byId("menu").onclick = () => showPanel(!isPanelShown());
byId("link").onclick = copyLink;
byId("connect").onclick = () =>
  list && viewer.scene?.layer.map && showRecipes(list.url, viewer.scene, viewer.scene.layer.map.bounds);

// It goes on asking, so that new imagery shows by itself.
for (;;) {
  if (!list || !document.hidden)
    await load().catch((error) => (error instanceof TypeError ? say(SILENCE, { isLasting: true }) : report(error)));
  await new Promise((resolve) => setTimeout(resolve, viewer.scene ? EVERY_MS : WHILE_EMPTY_MS));
}
