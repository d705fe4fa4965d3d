import { resolve } from "node:path";
import { badFile, unsupported } from "../../base/errors.js";
import type { Affine } from "../../geo/affine.js";
import { intersect, type Rect } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level, overviewLevel } from "../../stages/levels.js";
import { crsOfText } from "../named-crs.js";
import { type Format, type Storage, THROUGH_GDAL, UnknownFormatError } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import type { Description, Question } from "./messages.js";
import { askGdal, DEFAULT_GDAL_DRIVERS, gdalOptions } from "./processes.js";

/** Formats that we know by sight, so that a file can be reported with what it needs. */
const KINDS = [
  { driver: "MrSID", name: "MrSID", needs: "GDAL with its MrSID plug-in", signature: /^msid/, ending: /\.sid$/i },
  { driver: "ECW", name: "ECW", needs: "GDAL with its ECW plug-in", signature: /^e[^\t\n\r -\xff]/, ending: /\.ecw$/i },
  { driver: "HFA", name: "Erdas Imagine", needs: "GDAL", signature: /^EHFA_HEADER_TAG/, ending: undefined },
] as const;
/** Erdas keeps an image's overviews and statistics in files of its own format. */
const COMPANIONS = /\.(rrd|aux|ige|rde)$/i;

let openings = 0;

function kindOf(head: Buffer, name: string): (typeof KINDS)[number] | undefined {
  const start = head.toString("latin1", 0, 16);
  return KINDS.find(({ signature }) => signature.test(start)) ?? KINDS.find(({ ending }) => ending?.test(name));
}

export function isKnownToGdal(head: Buffer, name: string): boolean {
  return !COMPANIONS.test(name) && !!kindOf(head, name);
}

/** The last resort. Other files are put to GDAL only if the config allows it more drivers. */
export function gdalFormat(head: Buffer): Format {
  const { enabled, drivers } = gdalOptions();
  const triesOthers = enabled && drivers.some((driver) => !DEFAULT_GDAL_DRIVERS.includes(driver));
  return {
    recognises: (_, { name }) => isKnownToGdal(head, name) || (triesOthers && !COMPANIONS.test(name)),

    async open({ name, localPath }) {
      const kind = kindOf(head, name);
      const refusal = (cause: string): Error =>
        kind ? unsupported(`it is ${kind.name}, which needs ${kind.needs}, but ${cause}`) : new UnknownFormatError();
      const isKind = (driver: string): boolean => !kind || driver.toLowerCase() === kind.driver.toLowerCase();
      if (!enabled || !drivers.some(isKind)) throw refusal("the config's Gdal element does not allow it");
      if (!localPath) throw refusal("GDAL is given only local files");
      const file = { path: resolve(localPath), opening: openings++ };
      const answer = await askGdal(file);
      if ("value" in answer) return new GdalReader(file, answer.value as Description);
      if (!answer.drivers) throw refusal(`${answer.problem}; install it`);
      if (!kind || !answer.drivers.some(isKind))
        throw refusal(`the installed GDAL has no ${kind?.driver} driver; install the plug-in`);
      throw badFile(`GDAL cannot open it (${answer.problem})`);
    },
  };
}

class GdalReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly file: Question;
  /** GDAL's number for each level. */
  private readonly numbers: readonly number[];

  constructor(file: Question, { driver, sizes, bands, type, alphaBand, noData, palette, transform, wkt }: Description) {
    super();
    this.file = file;
    const { extent } = fullLevel(...sizes[0]);
    this.numbers = [...sizes.keys()]
      .filter((i) => i === 0 || (sizes[i][0] > 0 && sizes[i][0] < extent.width))
      .sort((a, b) => sizes[b][0] - sizes[a][0]);
    this.levels = this.numbers.map((i) => overviewLevel(extent, ...sizes[i]));
    this.info = {
      type,
      bands,
      alphaBand,
      palette,
      masked: false,
      bitsPerSample: 8 * bytesPerSample(type),
      colorModel: palette?.length ? "palette" : bands > 2 ? "bands" : "gray",
      noData: noData === undefined ? undefined : [noData],
      lossy: driver === "MrSID" || driver === "ECW",
      transform: transform?.join() === "0,1,0,0,0,1" ? undefined : (transform as Affine | undefined),
      crs: crsOfText(wkt),
    };
    this.storage = { format: `${driver}${THROUGH_GDAL}`, compression: driver, blockSize: this.tileSize() };
  }

  protected tileSize(): readonly [number, number] {
    return this.info.bands > 16 ? [64, 64] : [512, 512];
  }

  protected async decodeTile(cell: Rect, level: number): Promise<Raster> {
    const window = intersect(cell, this.levels[level].extent) as Rect;
    const answer = await askGdal({ ...this.file, window, level: this.numbers[level] });
    if ("problem" in answer) throw badFile(`GDAL cannot read it (${answer.problem})`);
    return filled(Raster.allocate(window, this.info), (tile) => {
      const samples = answer.value as Uint8Array;
      if (samples.length !== tile.bytes().length) throw badFile("GDAL gave a window of another size");
      tile.bytes().set(samples);
    });
  }
}
