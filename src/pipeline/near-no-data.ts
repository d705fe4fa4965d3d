import type { ImagerySettings } from "../catalog/imagery-settings.js";
import type { Header } from "../catalog/index/header.js";
import { DEFAULT_FUZZINESS } from "../config/settings/imagery.js";

/** What a catalog's `BufferMergeRule` does to the pixels of a file that are near no-data. */
export class NearNoData {
  readonly fuzziness: number;
  private readonly isDeclared: boolean;

  constructor({ bufferMergeRule, useBlackNoData, noData }: Partial<ImagerySettings>) {
    const { method = "pixelNonTransparentFuzzy", fuzziness = DEFAULT_FUZZINESS } = bufferMergeRule ?? {};
    this.fuzziness = method === "pixelNonTransparentFuzzy" ? fuzziness : 0;
    this.isDeclared = useBlackNoData || !!noData;
  }

  /** Within this, pixels are gone even where nothing lies beneath. Up to the default, a lossless file loses none. */
  clearedRadius(header: Pick<Header, "lossy" | "hasNoData">): number {
    return this.hasNoData(header) && (header.lossy || this.fuzziness > DEFAULT_FUZZINESS) ? this.fuzziness : 0;
  }

  /** Within this, pixels let lower files through. */
  yieldingRadius(header: Header): number {
    return this.hasNoData(header) && !header.hasAlpha ? this.fuzziness : this.clearedRadius(header);
  }

  /** Whether the file is drawn again beneath all others, to fill in where they had nothing. */
  needsUnderlay(header: Header): boolean {
    return this.yieldingRadius(header) > this.clearedRadius(header);
  }

  private hasNoData(header: Pick<Header, "hasNoData">): boolean {
    return header.hasNoData || this.isDeclared;
  }
}
