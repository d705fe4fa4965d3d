import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { writeGeoTiff } from "../support/geotiff.js";
import { painted } from "../support/pictures.js";
import { lonLatAt, NORTH, WEST } from "../support/places.js";
import { graticule, pngOf, qgisPoints, rpcText, sceneRpcs } from "../support/warping.js";

const C = "CatalogConfig/Catalog/";
const scene = { [`${C}Path`]: "../scene" };
/** A second element of one name has a mark of its own. */
const withHeights = { ...scene, "CatalogConfig/Catalog#2/@name": "dem", "CatalogConfig/Catalog#2/Path": "../dem" };

/** As `VISIBLE` in `every-setting.ts`, for the settings that place files. */
export const PLACING = {
  [`${C}ControlPointFit`]: ["affine", { [`${C}Path`]: "../sheet" }],
  [`${C}RpcHeight`]: ["40", scene],
  [`${C}Terrain`]: ["dem", withHeights],
  [`${C}TerrainOffset`]: ["30", { ...withHeights, [`${C}Terrain`]: "dem" }],
};

export async function writePlacingFixtures(home) {
  const png = await pngOf(graticule(100, 100));
  const points = [0, 50, 100].flatMap((x) => [0, 50, 100].map((y) => [x, y, WEST + x + (y * y) / 400, NORTH - y]));
  const [longitude, latitude] = lonLatAt(100, 100);
  const rpcs = sceneRpcs({ longitude, latitude, height: 0, pixels: 100, metres: 2 });
  for (const [folder, sidecar, text] of [
    ["sheet", "a.points", qgisPoints(points)],
    ["scene", "a_rpc.txt", rpcText(rpcs)],
  ]) {
    mkdirSync(join(home, folder));
    writeFileSync(join(home, folder, "a.png"), png);
    writeFileSync(join(home, folder, sidecar), text);
  }
  writeGeoTiff(
    join(home, "dem/a.tif"),
    painted(20, 20, (x) => [3 * x, 0, 0]),
    { size: 10 },
  );
}
