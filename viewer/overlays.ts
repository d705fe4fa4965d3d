import type TileLayer from "ol/layer/Tile.js";
import type OlMap from "ol/Map.js";
import { byId, make } from "./dom.js";
import { mapTiles, type Scene } from "./scene.js";
import type { LayerEntry } from "./service.js";

const USUAL_OPACITY = 60;

/** Other layers, laid over the chosen one. The last is on top. */
export class Overlays {
  /** By name, in percent. */
  private opacities: Map<string, number> = new Map();
  private readonly drawn: Map<string, TileLayer> = new Map();
  private readonly map: OlMap;
  private readonly onChange: () => void;
  private layers: readonly LayerEntry[] = [];
  private scene: Scene | undefined;

  constructor(map: OlMap, onChange: () => void) {
    this.map = map;
    this.onChange = onChange;
    const menu = byId<HTMLSelectElement>("add-overlay");
    menu.onchange = () => this.change(() => this.opacities.set(menu.value, USUAL_OPACITY));
  }

  /** As the address has them. */
  get written(): string[] {
    return Array.from(this.opacities, ([name, opacity]) => `${opacity}:${name}`);
  }

  set written(entries: readonly string[]) {
    const matches = entries.map((entry) => /^(\d+):(.+)$/s.exec(entry)).filter((match) => match !== null);
    this.opacities = new Map(matches.map(([, opacity, name]) => [name, Math.min(100, Number(opacity))]));
  }

  get credits(): (string | undefined)[] {
    return this.layers.filter(({ name }) => this.drawn.has(name)).map(({ credit }) => credit);
  }

  show(layers: readonly LayerEntry[], scene: Scene): void {
    [this.layers, this.scene] = [layers, scene];
    for (const tiles of this.drawn.values()) this.map.removeLayer(tiles);
    this.drawn.clear();
    const others = layers.filter(({ name, map }) => map && !scene.image && name !== scene.layer.name);
    const rows = [...this.opacities.keys()]
      .flatMap((name) => others.filter((one) => one.name === name))
      .map((layer) => this.add(layer, scene));
    const spare = others.filter(({ name }) => !this.opacities.has(name));
    byId("overlays").replaceChildren(...rows.reverse());
    byId("add-overlay").hidden = spare.length === 0;
    byId("add-overlay").replaceChildren(
      make("option", { value: "" }, "Lay another layer on top…"),
      ...spare.map(({ name, title }) => make("option", { value: name }, title)),
    );
  }

  private add(layer: LayerEntry, { projection }: Scene): HTMLElement {
    const { name, title } = layer;
    const tiles = mapTiles(layer, projection, {}, "overlay");
    const slider = make("input", {
      type: "range",
      min: "0",
      max: "100",
      value: String(this.opacities.get(name)),
      ariaLabel: `Opacity of ${title}`,
    });
    slider.oninput = () => tiles.setOpacity(slider.valueAsNumber / 100);
    slider.onchange = () => {
      this.opacities.set(name, slider.valueAsNumber);
      this.onChange();
    };
    tiles.setOpacity(slider.valueAsNumber / 100);
    tiles.setZIndex(this.drawn.set(name, tiles).size);
    this.map.addLayer(tiles);
    const onclick = (): void => this.change(() => this.opacities.delete(name));
    return make(
      "li",
      {},
      make("span", {}, title),
      slider,
      make("button", { type: "button", ariaLabel: `Remove ${title}`, onclick }, "×"),
    );
  }

  private change(edit: () => void): void {
    edit();
    if (this.scene) this.show(this.layers, this.scene);
    (byId("add-overlay").hidden ? byId("overlays").querySelector("input") : byId("add-overlay"))?.focus();
    this.onChange();
  }
}
