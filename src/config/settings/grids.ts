import { SHARED_GRIDS } from "../../geo/tile-grids.js";
import { attribute, REQUIRED, sections, shape } from "../fields.js";
import { decimal, integer, listOf, matching, positive } from "../values.js";
import { crsCode } from "./reading.js";

const coordinate = decimal("a number");
const identifier = matching(/^[\w.:~-]{1,100}$/, "letters, digits and . : _ ~ -");

const tileGrid = shape(
  {
    name: attribute("name", identifier, REQUIRED, "The TileMatrixSet's identifier."),
    crs: attribute("crs", crsCode, REQUIRED, "Its coordinate system."),
    origin: attribute(
      "origin",
      listOf(coordinate, "two numbers: x,y", ({ length }) => length === 2),
      undefined,
      "The top left corner, easting or longitude first. By default, that of the extent.",
    ),
    extent: attribute(
      "extent",
      listOf(
        coordinate,
        "four numbers: minx,miny,maxx,maxy",
        (edges) => edges.length === 4 && edges[0] < edges[2] && edges[1] < edges[3],
      ),
      undefined,
      "What the tiles must cover, as minx,miny,maxx,maxy. By default they run on to the edge of the world.",
    ),
    resolutions: attribute(
      "resolutions",
      listOf(
        positive,
        "up to 64 pixel sizes, each smaller than the one before",
        (sizes) => sizes.length > 0 && sizes.length <= 64 && sizes.every((size, i) => i === 0 || size < sizes[i - 1]),
      ),
      REQUIRED,
      "Each level's pixel size in the system's units, the coarsest first.",
    ),
    tileSize: attribute("tileSize", integer(16, 2048), 256, "A tile's side in pixels."),
    levelPrefix: attribute(
      "levelPrefix",
      identifier,
      undefined,
      "What comes before the number in each TileMatrix identifier. GeoWebCache has the grid's name and a colon.",
    ),
  },
  ({ name, origin, extent }) => {
    if (SHARED_GRIDS.some((grid) => grid.name === name) || name.endsWith("-native"))
      return `the name ${name} is kept for a built-in grid; expected another`;
    if (!origin && !extent) return "there is no origin; expected an origin, an extent, or both";
    const isBeyond = origin && extent && (origin[0] >= extent[2] || origin[1] <= extent[1]);
    return isBeyond ? "the origin is right of the extent or below it; expected the top left corner" : undefined;
  },
);

export const gridsField = sections("TileGrid", tileGrid, "A WMTS tile grid, beside the built-in ones.");
