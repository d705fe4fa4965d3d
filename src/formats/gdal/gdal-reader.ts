import { resolve } from "node:path";
import { badFile, SkyquiltError, unsupported } from "../../base/errors.js";
import type { Affine } from "../../geo/affine.js";
import { intersect, type Rect } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import { bytesPerSample } from "../../raster/sample-types.js";
import type { Georeference } from "../../stages/georeference.js";
import { type ImageInfo, withCorrection } from "../../stages/image-info.js";
import { fullLevel, type Level, overviewLevel } from "../../stages/levels.js";
import type { ReadContext } from "../../stages/read-context.js";
import { crsOfText } from "../named-crs.js";
import {
  type CodecError,
  type Format,
  type ImageFile,
  type Reader,
  type Storage,
  THROUGH_GDAL,
  UnknownFormatError,
} from "../reader.js";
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
      if (!answer.drivers) throw refusal(answer.problem);
      if (!kind || !answer.drivers.some(isKind))
        throw refusal(`the installed GDAL has no ${kind?.driver} driver; install the plug-in`);
      throw badFile(`GDAL cannot open it (${answer.problem})`);
    },
  };
}

/** For a file whose place we have read, but whose pixels we cannot decode. It is refused only if GDAL cannot either. */
export async function decodedByGdal(
  { localPath }: ImageFile,
  driver: string,
  { message, correction }: CodecError,
  place: Georeference,
): Promise<Reader> {
  const { enabled, drivers } = gdalOptions();
  const refusal = (cause: string): Error => unsupported(`${message} without GDAL, and ${cause}`);
  const isAllowed =
    String(drivers) === String(DEFAULT_GDAL_DRIVERS) ||
    drivers.some((name) => name.toLowerCase() === driver.toLowerCase());
  if (!enabled || !isAllowed) throw refusal(`the config's Gdal element does not allow its ${driver} driver`);
  if (!localPath) throw refusal("GDAL is given only local files");
  const file = { path: resolve(localPath), opening: openings++, isForCodec: true };
  const answer = await askGdal(file);
  // GDAL opens some files whose codec it lacks.
  const trial =
    "value" in answer ? await askGdal({ ...file, level: 0, window: { x: 0, y: 0, width: 1, height: 1 } }) : answer;
  if ("problem" in trial)
    throw refusal(trial.drivers ? `the installed GDAL cannot decode it (${trial.problem})` : trial.problem);
  const reader = new GdalReader(file, (answer as { value: Description }).value, place);
  return Object.assign(reader, { info: withCorrection(reader.info, correction) });
}

class GdalReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly file: Question;
  /** GDAL's number for each level. */
  private readonly numbers: readonly number[];

  private readonly isSeparate: boolean;

  constructor(file: Question, description: Description, place?: Georeference) {
    super();
    const { driver, sizes, bands, type, alphaBand, noData, palette, transform, wkt } = description;
    const { bits, compression = driver } = place ? description : ({} as Partial<Description>);
    this.declaration = description.declaration;
    const isRgb = !!place && description.declaration.bands?.[0]?.colour === "Red" && bands > 2;
    this.isSeparate = description.hasSeparateBands;
    this.file = file;
    const { extent } = fullLevel(...sizes[0]);
    this.numbers = [...sizes.keys()]

      // GDAL makes up overviews for a JPEG, and each costs the whole file.
      .filter((i) => i === 0 || (!(place && driver === "JPEG") && sizes[i][0] > 0 && sizes[i][0] < extent.width))
      .sort((a, b) => sizes[b][0] - sizes[a][0]);
    this.levels = this.numbers.map((i) => overviewLevel(extent, ...sizes[i]));
    this.info = {
      type,
      bands,
      alphaBand,
      palette,
      masked: false,
      bitsPerSample: bits ?? 8 * bytesPerSample(type),
      colorModel: palette?.length ? "palette" : isRgb ? "rgb" : bands > 2 ? "bands" : "gray",
      noData: noData === undefined ? undefined : [noData],
      lossy: place ? compression.includes("JPEG") : driver === "MrSID" || driver === "ECW",
      ...(place ?? {
        transform: transform?.join() === "0,1,0,0,0,1" ? undefined : (transform as Affine | undefined),
        crs: crsOfText(wkt),
      }),
    };
    this.storage = { format: `${driver}${THROUGH_GDAL}`, compression, blockSize: this.tileSize() };
  }

  override get hasSeparateBands(): boolean {
    return this.isSeparate;
  }

  protected tileSize(_level = 0, bands: number = this.info.bands): readonly [number, number] {
    return bands > 16 ? [64, 64] : [512, 512];
  }

  protected decodeTile(cell: Rect, level: number, context: ReadContext): Promise<Raster> {
    return this.decodeBands(cell, level, context);
  }

  protected override async decodeBands(
    cell: Rect,
    level: number,
    _context: ReadContext,
    bands?: readonly number[],
  ): Promise<Raster> {
    const window = intersect(cell, this.levels[level].extent) as Rect;
    const answer = await askGdal({ ...this.file, window, bands, level: this.numbers[level] });
    if ("problem" in answer) {
      // It opened before, so a failure to open it may pass, and must not be cached as damage is.
      const isOpen = "value" in (await askGdal(this.file));
      throw new SkyquiltError(isOpen ? "bad-file" : "io", `GDAL cannot read it (${answer.problem})`);
    }
    return filled(Raster.allocate(window, { ...this.info, bands: bands?.length ?? this.info.bands }), (tile) => {
      const samples = answer.value as Uint8Array;
      if (samples.length !== tile.bytes().length) throw badFile("GDAL gave a window of another size");
      tile.bytes().set(samples);
    });
  }
}
