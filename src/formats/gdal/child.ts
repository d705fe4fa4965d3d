// A process of its own, so that a crash in GDAL or a plug-in costs one read.

import { basename } from "node:path";
import { LRUCache } from "lru-cache";
import { messageOf } from "../../base/errors.js";
import { bytesPerSample, type SampleType } from "../../raster/sample-types.js";
import { parseNoDataValues } from "../meaning/no-data.js";
import { type Gdal, loadGdal } from "./library.js";
import type { Answer, Description, GdalOptions, Question } from "./messages.js";

const TYPES: Readonly<Record<number, SampleType>> = {
  1: "uint8",
  2: "uint16",
  3: "int16",
  4: "uint32",
  5: "int32",
  6: "float32",
  7: "float64",
  12: "uint64",
  13: "int64",
  14: "int8",
};
const RASTER_WITH_ERRORS = 0x42;
const ALPHA = 6;

const options: GdalOptions = JSON.parse(process.argv[2]);
const loaded = loadGdal(options.library);
const gdal = loaded as Gdal;
const drivers = typeof loaded === "string" ? undefined : keepAllowedDrivers();
const datasets = new LRUCache<number, NonNullable<unknown>>({ max: 32, dispose: (dataset) => gdal.close(dataset) });

process.on("message", (question: Question) => process.send?.(answer(question)));
process.on("disconnect", () => process.exit(0));

/** The others are removed, so that no file can bring one in through an overview or a subdataset. */
function keepAllowedDrivers(): string[] {
  gdal.registerAll();
  const all = Array.from({ length: gdal.driverCount() }, (_, i) => gdal.driver(i));
  const isAllowed = (driver: unknown): boolean =>
    options.drivers.some((name) => name.toLowerCase() === gdal.driverName(driver).toLowerCase());
  for (const driver of all) if (!isAllowed(driver)) gdal.deregister(driver);
  return all.filter(isAllowed).map((driver) => gdal.driverName(driver));
}

function answer(question: Question): Answer {
  if (!drivers) return { problem: loaded as string };
  const { path, opening, window } = question;
  try {
    gdal.resetError();
    const dataset = datasets.get(opening) ?? gdal.open(path, RASTER_WITH_ERRORS, [...drivers, null], null, null);
    if (!dataset) throw new Error(gdal.lastError());
    if (!datasets.has(opening)) datasets.set(opening, dataset);
    // GDAL would open whatever path or URL this names.
    if (question.isForCodec && gdal.item(dataset, "OVERVIEW_FILE", "OVERVIEWS"))
      throw new Error("it refers to another file");
    const bands = Array.from({ length: Math.min(4096, gdal.bandCount(dataset)) }, (_, i) => gdal.band(dataset, i + 1));
    if (bands.length === 0 || !TYPES[gdal.type(bands[0])]) throw new Error("it has no bands of real numbers");
    return { value: window ? read(dataset, bands, question as Required<Question>) : describe(dataset, bands) };
  } catch (error) {
    const folder = path.slice(0, -basename(path).length);
    return { problem: messageOf(error).replaceAll(folder, ""), drivers };
  }
}

function describe(dataset: unknown, bands: unknown[]): Description {
  const [first] = bands;
  const overviews = Array.from({ length: Math.min(32, ...bands.map((band) => gdal.overviewCount(band))) }, (_, i) =>
    gdal.overview(first, i),
  );
  const [transform, hasNoData, colour] = [new Float64Array(6), new Int32Array(1), new Int16Array(4)];
  const noData = gdal.noData(first, hasNoData);
  const table = gdal.palette(first);
  const palette = table ? new Uint8Array(4 * Math.min(65536, gdal.colourCount(table))) : undefined;
  for (let i = 0; palette && i < palette.length / 4; i++) if (gdal.colour(table, i, colour)) palette.set(colour, 4 * i);
  const alphaBand = bands.findIndex((band) => gdal.meaning(band) === ALPHA);
  return {
    driver: gdal.driverName(gdal.driverOf(dataset)),
    sizes: [first, ...overviews].map((band) => (band ? [gdal.width(band), gdal.height(band)] : [0, 0])),
    bands: bands.length,
    // Before 3.7, GDAL had no type for signed bytes.
    type: gdal.item(first, "PIXELTYPE", "IMAGE_STRUCTURE") === "SIGNEDBYTE" ? "int8" : TYPES[gdal.type(first)],
    alphaBand: alphaBand > 0 ? alphaBand : undefined,
    noData: hasNoData[0] ? noData : undefined,
    palette,
    transform: gdal.transform(dataset, transform) === 0 ? [...transform] : undefined,
    wkt: gdal.wkt(dataset) ?? "",
    bits: Number(gdal.item(first, "NBITS", "IMAGE_STRUCTURE")) || undefined,
    compression: gdal.item(dataset, "COMPRESSION", "IMAGE_STRUCTURE") ?? undefined,
    hasSeparateBands: gdal.item(dataset, "INTERLEAVE", "IMAGE_STRUCTURE") !== "PIXEL",
    declaration: {
      bands: bands.map((band) => ({
        colour: gdal.meaningName(gdal.meaning(band)),
        name: gdal.description(band) || undefined,
        scale: gdal.scale(band, null),
        offset: gdal.offset(band, null),
      })),
      noData: parseNoDataValues(gdal.item(dataset, "NODATA_VALUES", null) ?? undefined, bands.length),
    },
  };
}

function read(
  dataset: unknown,
  all: unknown[],
  { window: { x, y, width, height }, level, bands: chosen = [...all.keys()] }: Required<Question>,
): Uint8Array {
  const bands = chosen.map((band) => all[band]);
  const type = gdal.type(all[0]);
  const sampleBytes = bytesPerSample(TYPES[type]);
  const step = sampleBytes * bands.length;
  const samples = new Uint8Array(width * height * step);
  const failed =
    level === 0
      ? gdal.read(
          dataset,
          0,
          x,
          y,
          width,
          height,
          samples,
          width,
          height,
          type,
          bands.length,
          Int32Array.from(chosen, (band) => band + 1),
          step,
          step * width,
          sampleBytes,
        )
      : bands.some((band, i) =>
          gdal.readBand(
            gdal.overview(band, level - 1),
            0,
            x,
            y,
            width,
            height,
            samples.subarray(i * sampleBytes),
            width,
            height,
            type,
            step,
            step * width,
          ),
        );
  if (failed) throw new Error(gdal.lastError());
  return samples;
}
