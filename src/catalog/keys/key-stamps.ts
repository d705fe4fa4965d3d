import type { StyleSettings } from "../../config/settings/styles.js";
import { datumOf, findCrs } from "../../geo/crs.js";
import type { ReaderSettings } from "../prepare-thread.js";
import type { KeyBaseline } from "./baseline.js";
import { drawnPart, remoteIdentity } from "./baseline.js";

const DEFAULT_QUALITY = 85;

/** What a catalog's settings add to the keys of its stored entries. */
export class KeyStamps {
  /** Empty for local files. Two servers may give the same name, size and ETag to different files. */
  readonly location: string;
  private readonly baseline: KeyBaseline;
  private readonly readers: ReaderSettings;

  constructor(path: string, baseline: KeyBaseline, readers: ReaderSettings, endpoint?: string) {
    const identity = remoteIdentity(path);
    this.location = identity && identity !== baseline.location ? ` ${identity}` : "";
    if (endpoint && /^s3:/i.test(path)) this.location += ` ${remoteIdentity(endpoint)}`;
    this.baseline = baseline;
    this.readers = readers;
  }

  /** For work in these coordinate systems. A `CustomCrs` or `DatumTransformation` counts only if it bears on one. */
  systems(...ids: readonly string[]): string {
    return this.baseline.salt + this.changesTo(...ids);
  }

  /** The same, but empty while those systems are as in the baseline. */
  changesTo(...ids: readonly string[]): string {
    const changes = ids.map((id) => {
      const datum = datumOf(findCrs(id)?.definition ?? "") ?? "";
      const [then, now] = [this.baseline.readers, this.readers].map(
        ({ customCrs, datums }) => ` ${customCrs[id]} ${datums[datum]}`,
      );
      return now === then ? "" : now;
    });
    return changes.join("");
  }

  style(style: StyleSettings): string {
    const drawn = drawnPart(style);
    return this.baseline.styles[drawn] ?? drawn;
  }

  /** The quality in the keys of a layer's answers in a format that has none. */
  losslessQuality(layer: string): number {
    return Object.hasOwn(this.baseline.qualities, layer) ? this.baseline.qualities[layer] : DEFAULT_QUALITY;
  }
}
