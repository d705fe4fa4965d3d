import { byId, make } from "./dom.js";
import type { LayerEntry, Query } from "./service.js";

/** What lies over a style, under the names that tile requests take. */
export interface Overrides extends Query {
  readonly bidx?: string;
  readonly expression?: string;
  readonly rescale?: readonly string[];
  readonly colormap_name?: string;
  readonly pixel_selection?: string;
  readonly mask?: string;
}

interface Channel {
  readonly row: HTMLElement;
  readonly band: HTMLSelectElement;
  readonly ends: readonly HTMLInputElement[];
}

const CHANNELS = ["Red", "Green", "Blue"];
const USUAL_COLOURS = "viridis";

/** The controls for bands, an expression, their ranges and colours, a mask and a composite. */
export class BandControls {
  private readonly source: HTMLSelectElement = byId("source");
  private readonly expression: HTMLInputElement = byId("expression");
  private readonly colours: HTMLSelectElement = byId("colours");
  private readonly composite: HTMLSelectElement = byId("composite");
  private readonly mask: HTMLInputElement = byId("mask");
  private readonly channels: readonly Channel[] = CHANNELS.map(channelNamed);

  constructor(onChange: () => void) {
    byId("channels").append(...this.channels.map(({ row }) => row));
    byId("band-tools").onchange = ({ target }) => {
      // A range belongs to the values that it was chosen for.
      if (target === this.source) this.setRanges([]);
      if (target === this.source && !this.source.value) this.colours.value = "";
      this.arrange();
      onChange();
    };
  }

  get overrides(): Overrides {
    const shown = this.channels.slice(0, this.count);
    const ranges = shown
      .map(({ ends }) => ends.map(({ value }) => value))
      .filter((ends) => ends.every(Boolean))
      .map(String);
    const { value: source } = this.source;
    const isBlank = source === "expression" && !this.expression.value.trim();
    return {
      bidx: source === "one" || source === "three" ? shown.map(({ band }) => band.value).join() : undefined,
      expression: (source === "expression" && this.expression.value.trim()) || undefined,
      rescale: ranges.length === 0 ? undefined : ranges.length === shown.length ? ranges : ranges.slice(0, 1),
      colormap_name: (this.count === 1 && !isBlank && this.colours.value) || undefined,
      pixel_selection: this.composite.value || undefined,
      mask: this.mask.value.trim() || undefined,
    };
  }

  /** How many bands or expressions are shown. */
  get count(): number {
    const { value } = this.source;
    return value === "three" || (value === "expression" && this.expression.value.split(";").length >= 3) ? 3 : 1;
  }

  /** One for each band. Where there are fewer boxes than that, they take the range around all. */
  setRanges(ranges: readonly (readonly number[])[]): void {
    const around = [Math.min(...ranges.map(([low]) => low)), Math.max(...ranges.map(([, high]) => high))];
    for (const [i, { ends }] of this.channels.entries()) {
      const range = ranges.length === 0 ? [] : ranges.length === this.count ? ranges[i] : around;
      for (const [end, input] of ends.entries()) input.value = String(range?.[end] ?? "");
    }
  }

  offer(layer: LayerEntry | undefined, colourMaps: readonly string[], state = new URLSearchParams()): void {
    const { bands = [], styles = [] } = layer?.map ?? {};
    const option = (value: string, text = value): HTMLOptionElement => make("option", { value }, text);
    const chosen = state.getAll("bidx").flatMap((list) => list.split(","));
    const usual = styles.find((style) => style.bands)?.bands ?? [];
    for (const [i, { band }] of this.channels.entries()) {
      band.replaceChildren(...bands.map(({ name }) => option(name)));
      const wanted = chosen[i] ?? usual[i];
      band.value =
        (bands.find(({ name, number }) => name === wanted || String(number) === wanted) ?? bands[0])?.name ?? "";
    }
    this.colours.replaceChildren(
      option("", "The style's own"),
      ...colourMaps.flatMap((name) => [option(name), option(`${name}_r`, `${name}, reversed`)]),
    );
    this.source.value = state.has("expression")
      ? "expression"
      : chosen.length === 0
        ? ""
        : chosen.length === 1
          ? "one"
          : "three";
    this.expression.value = state.get("expression") ?? "";
    this.expression.placeholder = bands.some(({ name }) => name === "nir")
      ? "(nir - red) / (nir + red)"
      : `${bands[0]?.name} * 2`;
    this.colours.value = state.get("colormap_name") ?? "";
    this.composite.value = state.get("pixel_selection")?.replace("highest", "max").replace("lowest", "min") ?? "";
    this.mask.value = state.get("mask") ?? "";
    this.mask.placeholder = bands.some(({ name }) => name === "clouds") ? "clouds" : `${bands[0]?.name} > 200`;
    this.setRanges(state.getAll("rescale").map((range) => range.split(",").map(Number)));
    byId("band-names").textContent = `Bands: ${bands.map(({ name }) => name).join(", ")}`;
    this.arrange();
    if (Object.values(this.overrides).some(Boolean)) byId<HTMLDetailsElement>("analysis").open = true;
  }

  private arrange(): void {
    const { value: source } = this.source;
    for (const [i, { row, band }] of this.channels.entries()) {
      row.hidden = i >= this.count;
      band.hidden = source !== "one" && source !== "three";
    }
    byId("expression-tools").hidden = source !== "expression";
    byId("colour-tools").hidden = this.count > 1;
    // Chosen values get a colour map, and so a legend.
    this.colours.options[0].disabled = !!source;
    if (source && !this.colours.value) this.colours.value = USUAL_COLOURS;
  }
}

function channelNamed(name: string, place: number): Channel {
  const own = place === 0 ? "" : `${name} `;
  const band = make("select", { ariaLabel: place === 0 ? "Band, or red band" : `${name} band` });
  const ends = ["from", "to"].map((end) =>
    make("input", { type: "number", step: "any", placeholder: end, ariaLabel: `${own}Range ${end}` }),
  );
  return { band, ends, row: make("div", { className: "channel" }, band, ...ends) };
}
