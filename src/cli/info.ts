import type { Command } from "commander";
import { messageOf, SkyquiltError } from "../base/errors.js";
import { printable } from "../base/log.js";
import { headerOf } from "../catalog/index/header.js";
import { prepareThread } from "../catalog/prepare-thread.js";
import { slownessOf } from "../catalog/report/slowness.js";
import { loadConfig } from "../config/load.js";
import { openPath } from "../formats/open.js";
import type { Reader } from "../formats/reader.js";
import { applyToBox, isInvertible, stepSizes } from "../geo/affine.js";
import { type Crs, getCrs, WGS84 } from "../geo/crs.js";
import { type Box, boxOf } from "../geo/rect.js";
import { projectBox } from "../geo/reproject.js";

type Facts = ReturnType<typeof describe>;

export function addInfo(program: Command): void {
  program
    .command("info")
    .description("describe an image, and say what would make it slow to serve")
    .argument("<FILE>", "the image")
    .option("--json", "print JSON")
    .option("--config <CONFIG>", "use this config's coordinate systems, datum transformations and GDAL")
    .action(async (file: string, { json, config }: { json?: boolean; config?: string }) => {
      if (config) prepareThread(loadConfig(config).settings);
      const { reader, close } = await openPath(file).catch((error) => {
        throw error instanceof SkyquiltError
          ? new SkyquiltError(error.code, printable(`${file}: ${error.message}`))
          : error;
      });
      await close();
      const facts = describe(reader);
      if (json) console.log(JSON.stringify(facts, undefined, 2));
      else for (const [name, value] of linesOf(facts)) if (value) console.log(`${name.padEnd(16)}${printable(value)}`);
    });
}

function describe(reader: Reader) {
  const header = headerOf(reader);
  const { info } = reader;
  const transform = info.transform && isInvertible(info.transform) ? info.transform : undefined;
  const box = transform && applyToBox(transform, boxOf(reader.bounds));
  const warnings = slownessOf(header);
  let crs: Crs | undefined;
  try {
    crs = info.crs ? getCrs(info.crs) : undefined;
  } catch (error) {
    warnings.push(`it cannot be put on a map: ${messageOf(error)}`);
  }
  if (!transform) warnings.push("it has no georeferencing, so it cannot be put on a map");
  else if (!info.crs) warnings.push("it names no coordinate system; give it a .prj file, or its catalog a DefaultCrs");
  const edges = (of: Box | undefined): number[] | null => (of ? [of.minX, of.minY, of.maxX, of.maxY] : null);
  return {
    ...header.storage,
    width: header.width,
    height: header.height,
    bands: header.bands,
    type: header.type,
    bitsPerSample: header.bitsPerSample,
    colorModel: header.colorModel,
    alphaBand: info.alphaBand === undefined ? null : info.alphaBand + 1,
    mask: info.masked,
    // JSON has no NaN.
    noData: info.noData?.map((value) => (Number.isFinite(value) ? value : String(value))) ?? null,
    levels: header.levels.length,
    levelSizes: header.levels.map(({ extent }) => [extent.width, extent.height]),
    crs: info.crs ?? null,
    crsName: crs?.name ?? null,
    datumTransformation: crs?.transformation ?? null,
    geotransform: transform ?? null,
    pixelSize: transform ? stepSizes(transform) : null,
    bounds: edges(box),
    wgs84Bounds: edges(box && crs && projectBox(box, crs, getCrs(WGS84)).box),
    warnings,
  };
}

function linesOf(facts: Facts): (readonly [name: string, value: string | null | undefined])[] {
  const numbers = (values: readonly number[] | null, separator: string): string | undefined =>
    values?.map((value) => Number(value.toPrecision(10))).join(separator);
  const transparency = [
    facts.alphaBand && `alpha in band ${facts.alphaBand}`,
    facts.mask && "a mask",
    facts.noData && `no-data ${facts.noData}`,
  ];
  return [
    ["Format", `${facts.format}, compression ${facts.compression}, blocks of ${facts.blockSize.join(" × ")}`],
    ["Size", `${facts.width} × ${facts.height}`],
    ["Bands", `${facts.bands} of ${facts.type} (${facts.bitsPerSample} bits), ${facts.colorModel}`],
    ["Transparency", transparency.filter(Boolean).join(", ") || "none"],
    ["Levels", `${facts.levels}: ${facts.levelSizes.map((size) => size.join(" × ")).join(", ")}`],
    ["CRS", facts.crs ? `${facts.crs}${facts.crsName ? ` (${facts.crsName})` : ""}` : "none"],
    ["Datum shift", facts.datumTransformation],
    ["Pixel size", numbers(facts.pixelSize, " × ")],
    ["Bounds", numbers(facts.bounds, ", ")],
    ["WGS 84 bounds", numbers(facts.wgs84Bounds, ", ")],
    ...facts.warnings.map((warning) => ["Warning", warning] as const),
  ];
}
