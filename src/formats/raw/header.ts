import { badFile, quote, unsupported } from "../../base/errors.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Declaration } from "../meaning/declaration.js";

/** What a `.hdr` says. Steps are in bytes. */
export interface RawHeader
  extends Pick<
    ImageInfo,
    "type" | "bands" | "bitsPerSample" | "transform" | "crs" | "noData" | "correction" | "placeCorrection"
  > {
  readonly width: number;
  readonly height: number;
  readonly interleave: "bil" | "bip" | "bsq";
  readonly littleEndian: boolean;
  /** Where it is not `bitsPerSample`. */
  readonly storedBits?: number;
  readonly offset: number;
  readonly rowStep: number;
  readonly bandStep: number;
  readonly declaration?: Declaration;
}

export type Steps = Pick<RawHeader, "interleave" | "rowStep" | "bandStep">;
export type Values = ReadonlyMap<string, string>;

export function integer(values: Values, key: string, least: number, most: number, fallback?: number): number {
  const value = values.has(key) ? Number(values.get(key)) : fallback;
  if (value !== undefined && Number.isInteger(value) && value >= least && value <= most) return value;
  throw badFile(
    `${key} in its .hdr is ${values.has(key) ? quote(values.get(key)) : "missing"}; expected ${least} to ${most}`,
  );
}

export function stepsOf(layout: string, width: number, height: number, bands: number, bits: number): Steps {
  const interleave = layout.toLowerCase();
  const bandRow = Math.ceil((width * bits) / 8);
  if (interleave === "bil") return { interleave, rowStep: bandRow * bands, bandStep: bandRow };
  if (interleave === "bsq") return { interleave, rowStep: bandRow, bandStep: bandRow * height };
  if (interleave === "bip") return { interleave, rowStep: Math.ceil((width * bands * bits) / 8), bandStep: 0 };
  throw unsupported(`the layout in its .hdr is ${quote(layout)}; expected BIL, BIP or BSQ`);
}
