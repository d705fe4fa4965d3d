import { hashOf } from "../../src/base/hash.js";
import { fullLevel } from "../../src/stages/levels.js";

/** An item that has no file behind it, 100 pixels square. */
export function itemAt(path, transform, { version = "1", ...header } = {}) {
  return {
    path,
    assets: [{ file: { path, size: 1, modifiedMs: 0, version }, sidecars: [] }],
    digest: hashOf(path + version),
    transform,
    header: {
      ...{ width: 100, height: 100, type: "uint8", bands: 3, bitsPerSample: 8, colorModel: "rgb", crs: "EPSG:32610" },
      ...{ levels: [fullLevel(100, 100)], hasNoData: false, hasAlpha: false, storage: { blockSize: [100, 16] } },
      ...header,
    },
  };
}
