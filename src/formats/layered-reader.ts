import type { Rect } from "../geo/rect.js";
import type { Raster } from "../raster/raster.js";
import type { ImageInfo } from "../stages/image-info.js";
import { type Level, overviewLevel } from "../stages/levels.js";
import type { ReadContext } from "../stages/read-context.js";
import type { Stage, Visitor } from "../stages/stage.js";
import { type Memos, Reader, type Storage } from "./reader.js";

interface Part {
  readonly stage: Stage;
  readonly level: number;
  readonly extent: Rect;
}

const partsOf = (stage: Stage): Part[] => stage.levels.map(({ extent }, level) => ({ stage, level, extent }));

/** An image with overviews or masks that are images of their own, in the same file or beside it. */
export class LayeredReader extends Reader {
  readonly info: ImageInfo;
  readonly levels: readonly Level[];
  readonly storage: Storage;
  private readonly parts: readonly (Part & { readonly mask?: Part })[];
  private readonly layers: readonly [image: Reader, overviews: Reader | undefined, masks: readonly Reader[]];

  constructor(image: Reader, overviews: Reader | undefined, masks: readonly Reader[]) {
    super();
    const { info, bounds } = image;
    const own = partsOf(image);
    const fits = overviews?.info.bands === info.bands && overviews.info.type === info.type;
    this.layers = [image, fits ? overviews : undefined, masks];
    const added = (fits ? partsOf(overviews) : []).filter(
      ({ extent }) => extent.width < bounds.width && !own.some((part) => part.extent.width === extent.width),
    );
    const maskParts = masks.filter((mask) => mask.info.type === "uint8").flatMap(partsOf);
    const parts = [...own, ...added]
      .sort((a, b) => b.extent.width - a.extent.width)
      .map((part) => ({
        ...part,
        mask: maskParts.find(
          ({ extent }) => extent.width === part.extent.width && extent.height === part.extent.height,
        ),
      }));
    const masked = info.masked || !!parts[0].mask;
    // An overview with no mask would show what the mask hides.
    this.parts = parts.filter(({ stage, mask }) => masked === (!!mask || stage.info.masked));
    this.levels = this.parts.map(({ stage, level, extent }) =>
      stage === image ? image.levels[level] : overviewLevel(bounds, extent.width, extent.height),
    );
    this.info = { ...info, masked };
    this.storage = image.storage;
    this.declaration = image.declaration;
  }

  override get hasSeparateBands(): boolean {
    return this.layers[0].hasSeparateBands;
  }

  nameTiles(name: string, memos?: Memos): void {
    for (const [i, layer] of this.layers.flat().entries()) layer?.nameTiles(`${name}.${i}`, memos);
  }

  withBands(bands: readonly number[]): Reader {
    const [image, overviews, masks] = this.layers;
    return new LayeredReader(image.withBands(bands), overviews?.withBands(bands), masks);
  }

  async draw(target: Raster, index: number, context: ReadContext): Promise<void> {
    const { stage, level, mask } = this.parts[index];
    if (!mask) return stage.draw(target, level, context);
    await stage.visit(target, level, context, (rect, piece) =>
      piece ? target.copyFrom(piece) : target.window(rect).clear(),
    );
    await mask.stage.visit(target, mask.level, context, (rect, piece) => {
      const validity = (target.mask as Raster).window(rect);
      if (!piece) return validity.fill(0);
      const [from, to, step] = [piece.bytes(), validity.bytes(), piece.pixelBytes];
      for (let y = 0; y < rect.height; y++) {
        const [row, toRow] = [y * piece.stride, y * validity.stride];
        for (let x = 0; x < rect.width; x++) if (from[row + x * step] === 0) to[toRow + x] = 0;
      }
    });
  }

  override prefetch(region: Rect, index: number, context: ReadContext): void {
    const { stage, level, mask } = this.parts[index];
    stage.prefetch(region, level, context);
    mask?.stage.prefetch(region, mask.level, context);
  }

  override visit(region: Rect, index: number, context: ReadContext, visitor: Visitor): Promise<void> {
    const { stage, level, mask } = this.parts[index];
    return mask ? super.visit(region, index, context, visitor) : stage.visit(region, level, context, visitor);
  }
}
