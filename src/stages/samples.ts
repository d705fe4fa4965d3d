import type { Rect } from "../geo/rect.js";
import { Raster } from "../raster/raster.js";
import { bytesPerSample, type SampleType } from "../raster/sample-types.js";
import { computeMask, type ValidityRule } from "../raster/validity.js";
import { copyBands, Values } from "../raster/values.js";
import { type DisplayOptions, shownBands, validityRule } from "./display.js";
import type { ImageInfo } from "./image-info.js";
import type { ReadContext } from "./read-context.js";
import { Filter, type Stage, stamped } from "./stage.js";

export interface SampleOptions {
  /** Counted from 0. All of them, if it is left out. */
  readonly bands?: readonly number[];
  /** Values are rounded and clamped to it. The source's own, if it is left out. */
  readonly type?: SampleType;
  /** A pixel is valid where a picture with these options would show it. */
  readonly validity?: DisplayOptions;
}

/** An image's own values, with its no-data, alpha and mask turned into one mask, so that they can be resampled. */
export class Samples extends Filter {
  private readonly options: SampleOptions;
  private readonly bands: readonly number[];
  private readonly rule: ValidityRule;

  constructor(source: Stage, options: SampleOptions = {}) {
    const bands = shownBands(source.info, options.bands ?? everyBand(source.info));
    super(source, selectedInfo(source.info, bands, options.type));
    this.options = options;
    this.bands = bands;
    this.rule = validityRule(source.info, options.validity ?? {});
  }

  override draw(target: Raster, level: number, context: ReadContext): Promise<void> {
    return this.source.visit(target, level, context, (rect, piece) => {
      if (piece) this.convert(piece, target.window(rect));
      else target.window(rect).clear();
    });
  }

  override fingerprint(region: Rect, level: number): string {
    return stamped(this.source.fingerprint(region, level), `samples ${JSON.stringify(this.options)}`);
  }

  private convert(piece: Raster, target: Raster): void {
    computeMask(piece, this.rule, target.mask as Raster);
    const { type } = piece.format;
    if (type === this.info.type) {
      copyBands(piece, this.bands, target);
      return;
    }
    using chosen = Raster.allocate(piece, { type, bands: this.bands.length, masked: false });
    copyBands(piece, this.bands, chosen);
    using values = Values.of(chosen);
    values.storeIn(target);
  }
}

export function everyBand({ bands }: { readonly bands: number }): number[] {
  return Array.from({ length: bands }, (_, band) => band);
}

/** The narrowest type that holds every value of all of these, or else doubles. */
export function commonType(types: readonly SampleType[]): SampleType {
  const holds = (wide: SampleType, type: SampleType): boolean =>
    wide === type ||
    (bytesPerSample(wide) > bytesPerSample(type) &&
      (wide.startsWith("f") || type.startsWith("u") || (wide.startsWith("i") && type.startsWith("i"))));
  const candidates: SampleType[] = [...types, "int16", "int32", "float32"];
  return candidates.find((wide) => types.every((type) => holds(wide, type))) ?? "float64";
}

function selectedInfo(info: ImageInfo, bands: readonly number[], type: SampleType = info.type): ImageInfo {
  const alphaBand = bands.indexOf(info.alphaBand ?? -1);
  const colours = bands.length - Number(alphaBand >= 0);
  const keepsModel =
    info.colorModel === "rgb" ? colours >= 3 : info.colorModel === "bands" ? colours > 1 : colours === 1;
  const colorModel = keepsModel && info.colorModel !== "picture" ? info.colorModel : colours === 1 ? "gray" : "bands";
  const { noData } = info;
  return {
    ...info,
    type,
    bands: bands.length,
    masked: true,
    bitsPerSample: type === info.type ? info.bitsPerSample : 8 * bytesPerSample(type),
    colorModel,
    palette: colorModel === "palette" ? info.palette : undefined,
    alphaBand: alphaBand < 0 ? undefined : alphaBand,
    noData: noData && noData.length > 1 ? bands.map((band) => noData[band] ?? noData[0]) : noData,
  };
}
