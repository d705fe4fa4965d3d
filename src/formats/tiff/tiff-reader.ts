import { unsupported } from "../../base/errors.js";
import type { Rect } from "../../geo/rect.js";
import { Raster } from "../../raster/raster.js";
import type { ColorModel, ImageInfo } from "../../stages/image-info.js";
import { fullLevel, type Level, overviewLevel } from "../../stages/levels.js";
import type { Format, Storage } from "../reader.js";
import { filled, TiledReader } from "../tiled-reader.js";
import { type Directory, isTiff, readDirectories } from "./directory.js";
import { readGeoTiff } from "./geotiff.js";
import { Subimage } from "./subimage.js";
import { PHOTOMETRIC, SUBFILE, TAG } from "./tags.js";

const PREMULTIPLIED_ALPHA = 1;
const STRAIGHT_ALPHA = 2;

export const tiff: Format = {
  recognises: isTiff,

  async open({ source }) {
    const [first, ...others] = await readDirectories(source);
    const full = await Subimage.open(first);
    const overviews: Subimage[] = [];
    for (const directory of others) {
      if ((await directory.number(TAG.subfileType, 0)) === SUBFILE.overview)
        overviews.push(await Subimage.open(directory));
    }
    const usable = overviews.filter(
      ({ layout }) =>
        layout.bands === full.layout.bands && layout.type === full.layout.type && layout.width < full.layout.width,
    );
    return new TiffReader(
      [full, ...usable.sort((a, b) => b.layout.width - a.layout.width)],
      await describe(first, full),
    );
  },
};

class TiffReader extends TiledReader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly images: readonly Subimage[];

  constructor(images: readonly Subimage[], info: ImageInfo) {
    super();
    this.images = images;
    this.info = info;
    const [{ layout, codec }] = images;
    const full = fullLevel(layout.width, layout.height);
    this.levels = images.map((image) => overviewLevel(full.extent, image.layout.width, image.layout.height));
    this.storage = { format: "TIFF", compression: codec.name, blockSize: this.tileSize(0) };
  }

  protected tileSize(level: number): readonly [number, number] {
    const { blockWidth, blockHeight } = this.images[level].layout;
    return [blockWidth, blockHeight];
  }

  protected decodeTile(cell: Rect, level: number): Promise<Raster> {
    const image = this.images[level];
    return filled(Raster.allocate(image.storedPart(cell), this.info), (tile) => image.decode(tile));
  }
}

async function describe(directory: Directory, image: Subimage): Promise<ImageInfo> {
  const { type, bands, bits } = image.layout;
  const extras = await directory.numbers(TAG.extraSamples);
  const alpha = extras.findIndex((kind) => kind === PREMULTIPLIED_ALPHA || kind === STRAIGHT_ALPHA);
  const noData = (await directory.text(TAG.gdalNoData)).trim();
  return {
    type,
    bands,
    masked: false,
    bitsPerSample: bits,
    colorModel: colorModelOf(image),
    alphaBand: alpha >= 0 && extras.length < bands ? bands - extras.length + alpha : undefined,
    premultiplied: extras[alpha] === PREMULTIPLIED_ALPHA,
    noData: noData ? [Number(noData.replace(/^(-?)inf$/i, "$1Infinity"))] : undefined,
    lossy: image.codec.lossy,
    ...(await readGeoTiff(directory)),
  };
}

function colorModelOf({ layout: { photometric, bands }, codec }: Subimage): ColorModel {
  if (photometric === PHOTOMETRIC.minIsWhite) return "min-is-white";
  if (photometric === PHOTOMETRIC.minIsBlack) return bands > 2 ? "bands" : "gray";
  if (photometric === PHOTOMETRIC.rgb || (photometric === PHOTOMETRIC.yCbCr && codec.name === "JPEG")) return "rgb";
  throw unsupported(`its TIFF photometric interpretation, number ${photometric}, is not supported`);
}
