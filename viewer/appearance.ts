import { byId, make } from "./dom.js";
import { type LayerEntry, link } from "./service.js";

/** Left out, each is the layer's default. */
export interface Selection {
  readonly style?: string;
  readonly time?: string;
}

const NEWEST = "Newest";

/** The controls for a layer's style and date, and for the swipe between two dates. */
export class Appearance {
  private readonly style: HTMLSelectElement = byId("style");
  private readonly time: HTMLInputElement = byId("time");
  private readonly compared: HTMLSelectElement = byId("compared");
  private readonly swipe: HTMLInputElement = byId("swipe");
  private layer: LayerEntry | undefined;

  constructor(onChange: () => void) {
    for (const control of [this.style, this.time, this.compared]) {
      control.oninput = () => {
        this.describe();
        onChange();
      };
    }
    this.swipe.oninput = () => this.describe();
  }

  get selection(): Selection {
    return { style: this.style.value || undefined, time: this.layer?.map?.dates[this.time.valueAsNumber] };
  }

  /** The date left of the swipe, if there is one. */
  get comparedTime(): string | undefined {
    return this.compared.value || undefined;
  }

  /** Whether a point of the map, in pixels from its left, shows the compared date. */
  showsCompared(x: number): boolean {
    return !!this.comparedTime && x < (byId("map").clientWidth * this.swipe.valueAsNumber) / 100;
  }

  /** The choices stay as they are for the same layer, unless an address gives others. */
  offer(layer: LayerEntry | undefined, state?: URLSearchParams): void {
    if (this.layer && layer?.name === this.layer.name && !state) return;
    this.layer = layer;
    const { styles = [], dates = [] } = layer?.map ?? {};
    const option = (value: string, text: string, name: string): HTMLElement =>
      make("option", { value, selected: value === state?.get(name) }, text);
    this.style.replaceChildren(...styles.map(({ name, title }, i) => option(i === 0 ? "" : name, title, "style")));
    this.compared.replaceChildren(...["", ...dates].map((date) => option(date, date || "Nothing", "compare")));
    const place = dates.indexOf(state?.get("time") ?? "");
    this.time.max = String(dates.length);
    this.time.valueAsNumber = place < 0 ? dates.length : place;
    byId("style-tools").hidden = styles.length < 2;
    byId("time-tools").hidden = dates.length === 0;
    this.describe();
  }

  private describe(): void {
    const { style, time = NEWEST } = this.selection;
    byId("time-shown").textContent = time;
    this.time.setAttribute("aria-valuetext", time);
    const hasLegend = this.layer?.map?.styles[this.style.selectedIndex]?.hasLegend;
    const src = link(`layers/${encodeURIComponent(this.layer?.name ?? "")}/legend.png`, { style });
    if (hasLegend) byId("legend").replaceChildren(make("img", { src, alt: "Legend" }));
    else byId("legend").replaceChildren();
    byId("swipe-tools").hidden = !this.comparedTime;
    byId("swipe-dates").textContent = `${this.comparedTime} | ${time}`;
    document.body.style.setProperty("--split", `${this.comparedTime ? this.swipe.value : 0}%`);
  }
}
