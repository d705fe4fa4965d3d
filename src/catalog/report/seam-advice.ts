import { quote } from "../../base/errors.js";
import type { FileStore } from "../../io/file-store.js";
import { needsStretch } from "../../stages/display.js";
import type { ImagerySettings } from "../imagery-settings.js";
import type { Item } from "../index/item.js";
import { Measurements } from "../seams/measurements.js";
import { cutlineFor } from "../seams/placed-outline.js";

/** Files that follow each other by name mostly lie side by side. */
const SAMPLED = 16;
/** A step of this share between neighbours is plain to see. */
const PLAIN_STEP = 0.06;
/** Without overviews, a larger file would take long to look at. */
const MOST_PIXELS = 2 ** 25;

/** Suggests the settings for seams, from a few of the files, and names cutlines that cut nothing. */
export async function seamAdvice(
  catalog: ImagerySettings,
  placed: readonly Item[],
  store: FileStore,
): Promise<string[]> {
  const { name, seams = {} } = catalog;
  const isQuick = ({ header, scene }: Item): boolean =>
    !scene && (header.levels.length > 1 || header.width * header.height <= MOST_PIXELS);
  const sample = placed.filter(isQuick).slice(0, SAMPLED);
  // Any range serves to compare wide samples, and most sensors fill 12 bits or fewer.
  const stretch = sample.some(({ header }) => needsStretch(header)) ? ([0, 4095] as const) : undefined;
  const measurements = new Measurements(
    store,
    { ...catalog, seams: { ...seams, collars: "auto", balance: {} } },
    sample,
    stretch,
    new Map(),
  );
  for await (const _file of measurements.measure(() => {}));

  const collared = measurements.entries.filter((entry) => measurements.mendingOf(entry).collar);
  const steps = measurements.neighbours
    .filter(({ weight }) => weight > 0.5)
    .map(({ channels }) => Math.max(...channels.map(([first, second]) => Math.abs(Math.log(second / first)))));
  const plain = steps.filter((step) => step > PLAIN_STEP).length;
  const used = new Set(placed.map((item) => cutlineFor(item, seams.cutlines)));
  return [
    ...(collared.length > 0 && !seams.collars
      ? [
          `${collared.length} of the first ${sample.length} files have a black or white collar, as ${quote(collared[0].item.path)} does; try <Collars>auto</Collars>`,
        ]
      : []),
    ...(3 * plain >= steps.length && plain > 0 && !seams.balance
      ? [
          `${plain} of ${steps.length} pairs of neighbours differ plainly in colour; try <ColorBalance>true</ColorBalance> and <Feather/>`,
        ]
      : []),
    ...Object.entries(seams.cutlines ?? {}).flatMap(([file, cutline]) =>
      used.has(cutline) ? [] : `the cutline for ${quote(file)} matches no file on the map`,
    ),
  ].map((line) => `${name}: ${line}`);
}
