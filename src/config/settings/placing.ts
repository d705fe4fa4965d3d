import { CONTROL_POINT_FITS } from "../../stages/placing/control-points.js";
import { element } from "../fields.js";
import { decimal, oneOf, text } from "../values.js";

const height = decimal("a height in metres, from -1000 to 10000", (metres) => metres >= -1000 && metres <= 10_000);

/** How files that have no affine transform are placed. `Globals` can hold these too. */
export const placingFields = {
  controlPointFit: element(
    "ControlPointFit",
    oneOf(CONTROL_POINT_FITS),
    "auto",
    "How control points warp a file. As in `gdalwarp`, `auto` is affine below six points, and quadratic from there.",
  ),
  terrain: element("Terrain", text, undefined, "The catalog of heights, in metres, over which RPCs orthorectify."),
  terrainOffset: element(
    "TerrainOffset",
    height,
    0,
    "Metres to add to the terrain's heights. For heights above sea level, it is the geoid's height there.",
  ),
  rpcHeight: element(
    "RpcHeight",
    height,
    undefined,
    "The height above the ellipsoid, in metres, that RPCs use where there is no terrain. By default 0, or beside a `Terrain` the scene's own mean height.",
  ),
};
