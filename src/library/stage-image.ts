import { randomUUID } from "node:crypto";
import { badArgument, SkyquiltError } from "../base/errors.js";
import { hashOf } from "../base/hash.js";
import { applyToBox, scaling } from "../geo/affine.js";
import { area, type Box, boxOf, intersect, overlaps, rectAround, stripsOf } from "../geo/rect.js";
import { joinCorrections } from "../stages/image-info.js";
import { chooseLevel, type Level } from "../stages/levels.js";
import type { Stage } from "../stages/stage.js";
import { checkResampling, integer } from "./checks.js";
import { pixelBytes, Reading, roundRows } from "./copy-out.js";
import type { Image, Pixels, Properties, ReadOptions, SampleType, Scene, StripOptions } from "./types.js";
import { levelAt, magnificationOf, resolveScene, viewAt } from "./view.js";

const STRIP_BYTES = 2 ** 26;

/** An image that another is made from. */
export interface Input {
  readonly image: StageImage;
  /** Where a box of the other's full-resolution pixels lies in this one's, if the two grids differ. */
  readonly place?: (box: Box) => Box | undefined;
  /** Pixels of the other for each of this one's. */
  readonly mag?: number;
}

export interface Parts extends Partial<Pick<Properties, "background" | "dynamicRange" | "metadata">> {
  readonly stage: Stage;
  /** Its line in the pipeline's description. */
  readonly label: string;
  readonly inputs: readonly Input[];
  /** All that decides its pixels beside its inputs. Undefined if that cannot be known, as for a user's function. */
  readonly stamp?: unknown;
  /** The levels at which the samples beneath its mask are a file's own, and so are given as they are. */
  readonly verbatim?: readonly Level[];
  readonly isRemote?: boolean;
  readonly release?: () => Promise<void>;
}

/** The public face of a stage. The stage is in a private field, so that neither it nor the heap can be reached. */
export class StageImage implements Image {
  readonly width: number;
  readonly height: number;
  readonly bands: number;
  readonly type: SampleType;
  readonly bitsPerSample: number;
  readonly colorModel: Image["colorModel"];
  readonly alphaBand: Image["alphaBand"];
  readonly noData: Image["noData"];
  readonly background: Image["background"];
  readonly dynamicRange: Image["dynamicRange"];
  readonly palette: Image["palette"];
  readonly transform: Image["transform"];
  readonly crs: Image["crs"];
  readonly metadata: Image["metadata"];
  readonly defaultBands: Image["defaultBands"];
  readonly bandNames: Image["bandNames"];
  readonly scaling: Image["scaling"];
  readonly classNames: Image["classNames"];
  readonly magnifications: readonly number[];
  readonly #parts: Parts;
  readonly #identity: string;
  #closing: Promise<void> | undefined;

  constructor(parts: Parts) {
    const { stage, stamp, inputs } = parts;
    const { info } = stage;
    this.#parts = parts;
    this.width = stage.bounds.width;
    this.height = stage.bounds.height;
    this.bands = info.bands;
    this.type = info.type;
    this.bitsPerSample = info.bitsPerSample;
    this.colorModel = info.colorModel as Image["colorModel"];
    this.alphaBand = info.alphaBand;
    this.noData = info.noData && [...info.noData];
    this.background = parts.background;
    this.dynamicRange = parts.dynamicRange;
    this.palette = info.palette && Uint8Array.from(info.palette);
    this.transform = info.transform && [...info.transform];
    this.crs = info.crs;
    this.metadata = { ...parts.metadata };
    this.magnifications = stage.levels.flatMap((level) => magnificationOf(stage, level) ?? []);
    const correction = joinCorrections(info.correction, info.placeCorrection, info.defaultBands?.join());
    const facts = [parts.label, stamp ?? randomUUID(), this, `${this.noData} ${this.background}`];
    this.#identity = hashOf(JSON.stringify([facts, inputs.map(({ image }) => image.#identity)]) + (correction ?? ""));
    // These come after the identity, because they change no sample, and what has been cached stays in use.
    this.defaultBands = info.defaultBands && [...info.defaultBands];
    this.bandNames = info.bandNames && [...info.bandNames];
    this.scaling = info.scaling?.map(([scale, offset]) => [scale, offset]);
    this.classNames = info.classNames && { ...info.classNames };
  }

  static of(image: Image): StageImage {
    if (image instanceof StageImage) return image;
    const hint = image instanceof Promise ? "; await it first" : "";
    throw badArgument("image", image, `an image from openImage, createImage or a filter${hint}`);
  }

  static partsOf(image: Image): Parts {
    return StageImage.of(image).#parts;
  }

  /** Differs whenever the image's pixels could. */
  static identityOf(image: Image): string {
    return StageImage.of(image).#identity;
  }

  sizeAt(mag: number): { width: number; height: number } {
    const { width, height } = levelAt(this.#parts.stage, mag).extent;
    return { width, height };
  }

  async read(given?: Partial<Scene>, options: ReadOptions = {}): Promise<Pixels> {
    const scene = resolveScene(this.#parts.stage, given);
    return this.#begin(scene, options)(scene);
  }

  async *strips(given?: Partial<Scene>, options: StripOptions = {}): AsyncIterableIterator<Pixels> {
    const scene = resolveScene(this.#parts.stage, given);
    const { stripHeight = roundRows(STRIP_BYTES / (scene.width * (pixelBytes(this) + 1))) } = options;
    const strips = stripsOf(scene, integer("stripHeight", stripHeight, 1));
    const copyOut = this.#begin(scene, options);
    for (const strip of strips) yield await copyOut({ ...strip, mag: scene.mag });
  }

  encodingCost(given?: Partial<Scene>): number {
    const reached = this.#reach(resolveScene(this.#parts.stage, given));
    return reached.reduce((sum, { scene }) => sum + area(scene), 0) * pixelBytes(this);
  }

  readerScenes(given?: Partial<Scene>): { reader: Image; scene: Scene }[] {
    return this.#reach(resolveScene(this.#parts.stage, given)).map(({ reader, scene }) => {
      const { magnifications, width, height } = reader;
      const levels = magnifications.map((mag) => levelAt(reader.#parts.stage, mag));
      const mag =
        magnifications[
          chooseLevel({ levels, info: reader.#parts.stage.info }, 1 / scene.mag, 1 / scene.mag, "bilinear")
        ];
      return { reader, scene: reader.#sceneOver(reader.#boxOf(scene), mag) ?? { ...scene, width, height } };
    });
  }

  describe(): string {
    const { label, inputs } = this.#parts;
    const line = `${label}: ${this.width} × ${this.height}, ${this.bands} × ${this.type}${this.crs ? `, ${this.crs}` : ""}`;
    return [line, ...inputs.map(({ image }) => image.describe().replace(/^/gm, "  "))].join("\n");
  }

  close(): Promise<void> {
    const { release, inputs } = this.#parts;
    this.#closing ??= Promise.all([release?.(), ...inputs.map(({ image }) => image.close())]).then(() => {});
    return this.#closing;
  }

  #begin(scene: Scene, options: ReadOptions): (part: Scene) => Promise<Pixels> {
    const { stage, verbatim } = this.#parts;
    const view = viewAt(stage, scene.mag, checkResampling(options.resampling));
    const keepsHidden = !this.background && verbatim?.includes(view.levels[0]);
    const closed = (): SkyquiltError => new SkyquiltError("bad-argument", "the image is closed");
    if (this.#isClosed()) throw closed();
    const reading = new Reading(scene, options, this.#isRemote(), () => {
      if (this.#closing) throw closed();
    });
    return (part) => reading.copyOut(view, part, keepsHidden ? undefined : fillOf(this));
  }

  #isRemote(): boolean {
    return !!this.#parts.isRemote || this.#parts.inputs.some(({ image }) => image.#isRemote());
  }

  #isClosed(): boolean {
    return !!this.#closing || this.#parts.inputs.some(({ image }) => image.#isClosed());
  }

  #reach(scene: Scene): { reader: StageImage; scene: Scene }[] {
    const { inputs } = this.#parts;
    if (inputs.length === 0) return [{ reader: this, scene }];
    return inputs.flatMap(({ image, place = (box) => box, mag = 1 }) => {
      const box = place(this.#boxOf(scene));
      const inner = box && image.#sceneOver(box, scene.mag * mag);
      return inner ? image.#reach(inner) : [];
    });
  }

  #boxOf(scene: Scene): Box {
    const { scaleX, scaleY } = levelAt(this.#parts.stage, scene.mag);
    return applyToBox(scaling(scaleX, scaleY), boxOf(scene));
  }

  #sceneOver(box: Box, mag: number): Scene | undefined {
    const { stage } = this.#parts;
    const { extent, scaleX, scaleY } = levelAt(stage, mag);
    const rect = intersect(rectAround(applyToBox(scaling(1 / scaleX, 1 / scaleY), box)), extent);
    return rect && overlaps(box, boxOf(stage.bounds)) ? { ...rect, mag } : undefined;
  }
}

/** The background, else no-data, else black, for each band. Alpha is clear unless the background names it. */
function fillOf({ bands, alphaBand, background, noData, colorModel, bitsPerSample }: Image): number[] {
  const pixel = background ?? noData ?? [colorModel === "min-is-white" ? 2 ** bitsPerSample - 1 : 0];
  return Array.from({ length: bands }, (_, band) => {
    if (band === alphaBand) return background?.length === bands ? background[band] : 0;
    return pixel[pixel.length === 1 ? 0 : band] ?? 0;
  });
}

/** A filter over one image, which keeps all that `changes` does not name. */
export function derived(image: Image, changes: Pick<Parts, "label" | "stage" | "stamp"> & Partial<Parts>): Image {
  const { background, dynamicRange, metadata } = image;
  return new StageImage({ background, dynamicRange, metadata, inputs: [{ image: StageImage.of(image) }], ...changes });
}

export function stageOf(image: Image): Stage {
  return StageImage.partsOf(image).stage;
}
