import type { Box } from "../../geo/rect.js";
import type { OutputFormat } from "../encoder.js";

/** A pyramid of Web Mercator tiles. */
export interface PackageInfo {
  readonly name: string;
  readonly title: string;
  readonly description?: string;
  readonly attribution?: string;
  readonly format: OutputFormat;
  readonly zooms: readonly number[];
  /** In degrees, and in metres. */
  readonly lonLat: Box;
  readonly box: Box;
}

export interface PackageWriter extends Disposable {
  /** Rows count from the north. Tiles come in the order of `tileId`. */
  add(zoom: number, column: number, row: number, bytes: Uint8Array): void;
  finish(): void;
}

/** A tile's place along the Hilbert curves of all zooms, as PMTiles counts it. Neighbours on the curve are so on the map. */
export function tileId(zoom: number, column: number, row: number): number {
  let [id, x, y] = [(4 ** zoom - 1) / 3, column, row];
  for (let half = 2 ** zoom / 2; half >= 1; half /= 2) {
    const [isRight, isLower] = [x >= half, y >= half];
    id += half * half * (isRight ? (isLower ? 2 : 3) : Number(isLower));
    [x, y] = [x % half, y % half];
    if (!isLower) [x, y] = isRight ? [half - 1 - y, half - 1 - x] : [y, x];
  }
  return id;
}
