import type { BandRule } from "../config/settings/scenes.js";
import { commonType } from "../stages/samples.js";
import type { ImagerySettings } from "./imagery-settings.js";
import { type Header, scalingOf } from "./index/header.js";
import { type Band, bandNamed, type SceneKind } from "./index/scene.js";
import { scalingUnder } from "./scenes/configured-scenes.js";

const COLOURS = ["red", "green", "blue"];
/** While a STAC asset's bands are a guess, any of so many may be named. */
const MOST_GUESSED = 64;

/** A band of a catalog. One inside its files may have a rule, and may be tagged as alpha. */
export interface CatalogBand extends Band {
  readonly rule?: BandRule;
  readonly isAlpha?: boolean;
}

/** The bands that a catalog's map has: those of its scenes, or else those inside its files. */
export class BandTable {
  /** In the order of their numbers. */
  readonly bands: readonly CatalogBand[];
  /** Those of the plain picture. */
  readonly shown: readonly string[];
  readonly kinds: readonly SceneKind[];

  constructor(settings: ImagerySettings, headers: readonly Header[]) {
    const distinct = new Set(headers.flatMap(({ scene }) => scene ?? []));
    // The fullest first, and in an order that does not depend on that of the scan.
    this.kinds = [...new Map(Array.from(distinct, (kind) => [JSON.stringify(kind), kind]))]
      .sort(([a, one], [b, other]) => other.bands.length - one.bands.length || (a < b ? -1 : 1))
      .map(([, kind]) => kind);
    this.bands = this.kinds.length > 0 ? sceneBands(this.kinds) : fileBands(settings.bandRules ?? [], headers);
    const numbers = settings.bands ?? (this.kinds.length > 0 ? undefined : shownNumbers(headers));
    this.shown = numbers?.map((number) => this.named(`b${number}`).name) ?? this.kinds[0].shown;
  }

  get hasScenes(): boolean {
    return this.kinds.length > 0;
  }

  /** Those that are given to one who names none. */
  get listed(): CatalogBand[] {
    return this.bands.filter(({ isExtra }) => !isExtra);
  }

  /** `name` is in lower case. */
  find(name: string): CatalogBand | undefined {
    const number = Number(/^b(\d+)$/.exec(name)?.[1]);
    const mayExist = number >= 1 && number <= MOST_GUESSED && this.kinds.some(({ isGuessed }) => isGuessed);
    return bandNamed(this, name) ?? (mayExist ? { name: `b${number}`, number, type: "uint8" } : undefined);
  }

  /** An unknown name gives a band that no file has, since it may be yet to come. */
  named(name: string | number): CatalogBand {
    const text = typeof name === "number" ? `b${name}` : name;
    return this.find(text) ?? { name: text, number: Infinity, type: "float32" };
  }
}

function sceneBands(kinds: readonly SceneKind[]): Band[] {
  const byName = new Map<string, Band>();
  const taken = new Set<number>();
  for (const band of kinds.flatMap(({ bands }) => bands)) {
    const known = byName.get(band.name);
    if (known) {
      const aliases = [...new Set([known, band].flatMap((one) => one.aliases ?? []))];
      byName.set(band.name, { ...known, aliases, type: commonType([known.type, band.type]) });
      continue;
    }
    // Two satellites may give one number to different bands.
    const number = band.number > 0 && taken.has(band.number) ? Math.max(...taken) + 1 : band.number;
    taken.add(number);
    byName.set(band.name, { ...band, number });
  }
  return [...byName.values()].sort((a, b) => (a.number || 2 ** 30) - (b.number || 2 ** 30));
}

function fileBands(rules: readonly BandRule[], headers: readonly Header[]): CatalogBand[] {
  const most = headers.reduce((bands, header) => Math.max(bands, header.bands), 0);
  const type = commonType([...new Set(headers.map((header) => header.type))]);
  const orders = new Set(headers.filter(({ bands }) => bands >= 3).map((header) => String(colourOrderOf(header))));
  const colours = orders.size === 1 ? [...orders][0].split(",") : [];
  const scaled = headers.find(({ scaling }) => scaling);
  const hasPalette = headers.some(({ colorModel }) => colorModel === "palette");
  const alphas = new Set(headers.map(({ alphaBand }) => alphaBand));
  return Array.from({ length: most }, (_, index) => {
    const [rule, ...others] = rules.filter((one) => !one.file && one.index === index + 1);
    const colour = COLOURS[colours.indexOf(String(index))];
    const name = rule?.name ?? (colour && !rules.some((one) => one.name === colour) ? colour : `b${index + 1}`);
    const own = scaled && scalingOf(scaled, index);
    const scaling = rule ? scalingUnder(rule, own) : own;
    const isAlpha = alphas.has(index);
    return {
      ...{ name, aliases: others.map((one) => one.name), number: index + 1, type, rule, scaling, isAlpha },
      ...{ isCategorical: rule?.isCategorical || hasPalette },
    };
  });
}

function colourOrderOf({ colorModel, defaultBands }: Header): readonly number[] | undefined {
  return defaultBands?.length === 3 ? defaultBands : colorModel === "rgb" ? [0, 1, 2] : undefined;
}

function shownNumbers(headers: readonly Header[]): number[] {
  const [first] = headers;
  const isColour = first && first.bands - Number(first.alphaBand !== undefined) >= 3;
  return (first?.defaultBands ?? (isColour ? [0, 1, 2] : [0])).map((band) => band + 1);
}
