import { BandControls, type Overrides } from "./band-controls.js";
import { byId, make } from "./dom.js";
import { fetchOk, type LayerEntry, layerLink, link } from "./service.js";

/** Left out, each is the layer's default. */
export interface Selection extends Overrides {
  readonly style?: string;
  readonly time?: string;
}

const NEWEST = "Newest";

/** The controls for a layer's style, bands and date, and for the swipe between two dates. */
export class Appearance {
  readonly bands: BandControls = new BandControls(() => void this.applyBands());
  colourMaps: readonly string[] = [];
  private readonly onChange: () => void;
  /** The last that the server took, so that a mistake leaves the map as it is. */
  private overrides: Overrides = {};
  private readonly since: HTMLSelectElement = byId("since");
  private readonly style: HTMLSelectElement = byId("style");
  private readonly time: HTMLInputElement = byId("time");
  private readonly compared: HTMLSelectElement = byId("compared");
  private readonly swipe: HTMLInputElement = byId("swipe");
  private layer: LayerEntry | undefined;

  constructor(onChange: () => void, onSwipe: () => void) {
    this.onChange = onChange;
    for (const control of [this.style, this.time, this.since, this.compared]) {
      control.oninput = () => {
        this.describe();
        onChange();
      };
    }
    this.swipe.oninput = () => this.describe();
    this.swipe.onchange = onSwipe;
  }

  get selection(): Selection {
    const [since, date] = [this.since.value, this.layer?.map?.dates[this.time.valueAsNumber]];
    const time = since && !(date && date <= since) ? `${since}/${date ?? ".."}` : date;
    return { style: this.style.value || undefined, time, ...this.overrides };
  }

  /** Draws the map as the band controls say, or shows the server's words for their mistake. */
  async applyBands(): Promise<void> {
    const { layer, bands } = this;
    const asked = bands.overrides;
    const mistake = Object.values(asked).some(Boolean)
      ? await fetchOk(link(`tiles/${encodeURIComponent(layer?.name ?? "")}.json`, asked)).then(
          () => "",
          (error: Error) => error.message,
        )
      : "";
    if (layer !== this.layer || JSON.stringify(asked) !== JSON.stringify(bands.overrides)) return;
    byId("mistake").textContent = mistake.replace(/ \(in a URL.*\)/, "");
    if (mistake || JSON.stringify(asked) === JSON.stringify(this.overrides)) return;
    this.overrides = asked;
    this.describe();
    this.onChange();
  }

  /** The date left of the swipe, if there is one. */
  get comparedTime(): string | undefined {
    return this.compared.value || undefined;
  }

  /** In percent from the left, if there is a swipe. */
  get swipePosition(): string | undefined {
    return this.comparedTime && this.swipe.value;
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
    const [last, since] = (state?.get("time") ?? "").split("/").reverse();
    this.since.replaceChildren(
      ...["", ...dates].map((date) =>
        make("option", { value: date, selected: date === since }, date || "No other date"),
      ),
    );
    this.bands.offer(layer, this.colourMaps, state);
    this.overrides = this.bands.overrides;
    void this.applyBands();
    this.swipe.value = state?.get("swipe") ?? "50";
    const place = dates.indexOf(last);
    this.time.max = String(dates.length);
    this.time.valueAsNumber = place < 0 ? dates.length : place;
    byId("style-tools").hidden = styles.length < 2;
    byId("time-tools").hidden = dates.length === 0;
    this.describe();
  }

  private describe(): void {
    const { time = NEWEST, ...painting } = this.selection;
    byId("time-shown").textContent = time;
    this.time.setAttribute("aria-valuetext", time);
    const { colormap_name, bidx, expression } = painting;
    const hasLegend =
      colormap_name ?? (!bidx && !expression && this.layer?.map?.styles[this.style.selectedIndex]?.hasLegend);
    const src = layerLink(this.layer ?? { name: "" }, "legend.png", painting);
    if (hasLegend) byId("legend").replaceChildren(make("img", { src, alt: "Legend" }));
    else byId("legend").replaceChildren();
    byId("swipe-tools").hidden = !this.comparedTime;
    byId("swipe-dates").textContent = `${this.comparedTime} | ${time}`;
    document.body.style.setProperty("--split", `${this.comparedTime ? this.swipe.value : 0}%`);
  }
}
