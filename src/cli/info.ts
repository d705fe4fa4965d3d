import type { Command } from "commander";
import { messageOf, SkyquiltError } from "../base/errors.js";
import { printable } from "../base/log.js";
import { headerOf } from "../catalog/index/header.js";
import { DEFAULT_PLACING, findPlacement } from "../catalog/index/placing.js";
import { prepareThread } from "../catalog/prepare-thread.js";
import { slownessOf } from "../catalog/report/slowness.js";
import { loadConfig } from "../config/load.js";
import { openPath } from "../formats/open.js";
import type { Reader } from "../formats/reader.js";
import { isInvertible, stepSizes } from "../geo/affine.js";
import { getCrs, WGS84 } from "../geo/crs.js";
import { datumAccuracy, missingGridWarning } from "../geo/datum-accuracy.js";
import { type Box, centreOf } from "../geo/rect.js";
import { projectBoxUnwrapped } from "../geo/reproject.js";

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
  const warnings = slownessOf(header);
  const orWarning = <T>(find: () => T): T | undefined => {
    try {
      return find();
    } catch (error) {
      warnings.push(`it cannot be put on a map: ${messageOf(error)}`);
      return undefined;
    }
  };
  const crsId = info.crs ?? info.model?.fallbackCrs;
  const crs = crsId ? orWarning(() => getCrs(crsId)) : undefined;
  const { points, rpcs, problem } = info.model ?? {};
  const isPlaceable = transform || problem || ((points || rpcs) && crs);
  const item = { digest: "", header, transform, model: info.model };
  const placement = isPlaceable ? orWarning(() => findPlacement(item, DEFAULT_PLACING)) : undefined;
  if (!transform && !info.model) warnings.push("it has no georeferencing, so it cannot be put on a map");
  else if (!crsId && !problem)
    warnings.push("it names no coordinate system; give it a .prj file, or its catalog a DefaultCrs");
  const box = placement?.footprint;
  const inDegrees = box && crs && projectBoxUnwrapped(box, crs, getCrs(WGS84));
  const middle = box && crs?.toWgs84(...centreOf(box));
  const missingGrid = crs && middle && missingGridWarning(crs, middle);
  if (missingGrid) warnings.push(missingGrid);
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
    defaultBands: info.defaultBands?.map((band) => band + 1) ?? null,
    bandNames: info.bandNames ?? null,
    scaling: info.scaling ?? null,
    classNames: info.classNames ?? null,
    mask: info.masked,
    // JSON has no NaN.
    noData: info.noData?.map((value) => (Number.isFinite(value) ? value : String(value))) ?? null,
    levels: header.levels.length,
    levelSizes: header.levels.map(({ extent }) => [extent.width, extent.height]),
    crs: crsId ?? null,
    crsName: crs?.name ?? null,
    datumTransformation: crs?.transformation ?? null,
    datumAccuracy: (crs && datumAccuracy(crs)) ?? null,
    controlPoints: points?.length ?? 0,
    rpcs: !!rpcs,
    geotransform: transform ?? null,
    pixelSize: placement ? stepSizes(placement.grid) : null,
    bounds: edges(box),
    wgs84Bounds: edges(inDegrees),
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
    ["Band names", facts.bandNames?.join(", ")],
    ["Shown bands", facts.defaultBands?.join(", ")],
    ["Scale, offset", facts.scaling && [...new Set(facts.scaling.map((pair) => pair.join(", ")))].join("; ")],
    ["Transparency", transparency.filter(Boolean).join(", ") || "none"],
    ["Levels", `${facts.levels}: ${facts.levelSizes.map((size) => size.join(" × ")).join(", ")}`],
    ["CRS", facts.crs ? `${facts.crs}${facts.crsName ? ` (${facts.crsName})` : ""}` : "none"],
    ["Datum shift", facts.datumTransformation],
    ["Datum accuracy", facts.datumAccuracy === null ? undefined : `${facts.datumAccuracy} m`],
    ["Control points", facts.controlPoints ? `${facts.controlPoints}` : undefined],
    [
      "RPCs",
      facts.rpcs ? `yes${facts.geotransform ? ", used if its catalog has a Terrain or an RpcHeight" : ""}` : undefined,
    ],
    ["Pixel size", numbers(facts.pixelSize, " × ")],
    ["Bounds", numbers(facts.bounds, ", ")],
    ["WGS 84 bounds", numbers(facts.wgs84Bounds, ", ")],
    ...facts.warnings.map((warning) => ["Warning", warning] as const),
  ];
}
