import { badArgument, ioError, SkyquiltError } from "../base/errors.js";
import { boxIn, finestOf, pixelSizeIn } from "../catalog/index/extent.js";
import type { MosaicLayout } from "../catalog/index/mosaic-layout.js";
import type { OutputFormat } from "../encode/encoder.js";
import { type PackageInfo, type PackageWriter, tileId } from "../encode/packages/package-writer.js";
import { PmTilesWriter } from "../encode/packages/pmtiles.js";
import { geoPackageWriter, mbTilesWriter } from "../encode/packages/sqlite-packages.js";
import { runsWithImagery, type TileRun, tilesIn } from "../engine/batch/seed-plan.js";
import type { Engine } from "../engine/engine.js";
import { applyToBox, scaling } from "../geo/affine.js";
import { getCrs, HALF_WORLD, WEB_MERCATOR, WGS84 } from "../geo/crs.js";
import {
  area,
  type Box,
  boxAround,
  boxOf,
  cellsTouching,
  cornersOf,
  intersect,
  intersectBoxes,
  type Rect,
  rectAround,
} from "../geo/rect.js";
import { projectBoxUnwrapped } from "../geo/reproject.js";
import { WEB_MERCATOR_GRID as GRID, levelFor } from "../geo/tile-grids.js";
import type { Layer } from "../layers/layers.js";
import { type Tile, tileJob } from "../pipeline/tile-job.js";
import { TILE_EXTENSIONS } from "../protocols/shared/picture-formats.js";
import { writeExport } from "./export-file.js";
import { boxFor, type GridOptions } from "./export-grid.js";

/** The tiles of such a square follow each other on the curve, so only the squares need sorting. */
const BLOCK = 8;

export const PACKAGES: ReadonlyMap<string, (path: string, info: PackageInfo) => PackageWriter> = new Map([
  [".pmtiles", (path, info): PackageWriter => new PmTilesWriter(path, info)],
  [".mbtiles", mbTilesWriter],
  [".gpkg", geoPackageWriter],
]);

export interface PackageOptions extends Pick<GridOptions, "bbox"> {
  readonly crs?: string;
  readonly zoom?: readonly number[];
  readonly format?: string;
}

/** Only a GeoPackage may mix JPEG and PNG. */
export function tileFormatFor(ending: string, { format }: PackageOptions): OutputFormat {
  const chosen = TILE_EXTENSIONS.get(format ?? (ending === ".gpkg" ? "jpgpng" : "png")) as OutputFormat;
  if (chosen === "jpeg-png" && ending !== ".gpkg")
    throw badArgument("--format", format, `png, jpg or webp, since a ${ending} has one format`);
  return chosen;
}

/** Returns a line that describes it. */
export async function writePackage(
  engine: Engine,
  layer: Layer,
  mosaics: readonly MosaicLayout[],
  output: string,
  ending: string,
  options: PackageOptions,
): Promise<string> {
  const [mercator, crs] = [getCrs(WEB_MERCATOR), getCrs(options.crs ?? finestOf(mosaics).crs)];

  const zooms = options.zoom ?? [...Array(levelFor(GRID, pixelSizeIn(mosaics, mercator)) + 1).keys()];
  if (zooms[zooms.length - 1] >= GRID.levels.length)
    throw badArgument("--zoom", zooms.at(-1), `at most ${GRID.levels.length - 1}`);
  // GDAL takes the bounds for the edges of pixels.
  const pixel = GRID.levels[zooms[zooms.length - 1]].resolution;
  const asked = options.bbox && boxFor(mosaics, crs, options);
  const wanted = boxInWorld(boxIn(asked ? [{ box: asked, crs: crs.id }] : mosaics, mercator));
  const box = applyToBox(scaling(pixel, pixel), boxOf(rectAround(applyToBox(scaling(1 / pixel, 1 / pixel), wanted))));
  const format = tileFormatFor(ending, { format: options.format ?? (layer.holdsHeights ? "png" : undefined) });
  const lonLat = boxAround(cornersOf(box).flatMap((corner) => [mercator.toWgs84(...corner) ?? corner]));
  const { name, title, abstract: description, attribution } = layer;
  const info = { name, title, description, attribution: attribution?.title, format, zooms, box, lonLat };
  const sides = sidesOf(wanted, asked && projectBoxUnwrapped(asked, crs, getCrs(WGS84)));
  // At zoom 0, both sides lie in the one tile.
  const runs = zooms.map((level) =>
    (level > 0 ? sides : [wanted]).flatMap((side) => runsWithImagery(mosaics, GRID, level, side)),
  );
  const batch = engine.batch();
  let [done, written] = [0, 0];
  const total = runs.flat().reduce((sum, run) => sum + area(run), 0);
  await writeExport(output, "tiles", total, async ({ path }, report) => {
    const writing = <Result>(step: () => Result): Result => {
      try {
        return step();
      } catch (error) {
        throw error instanceof SkyquiltError ? error : ioError(`write ${output}`, error);
      }
    };
    const writer = writing(() => PACKAGES.get(ending)?.(path, info) as PackageWriter);
    try {
      const drawn = batch.results(alongCurve(runs), async (tile) => ({
        tile,
        bytes: await batch.submit("drawPackagedTile", tileJob(engine.state, layer, GRID, tile, format)),
      }));
      for await (const { tile, bytes } of drawn) {
        if (bytes) writing(() => writer.add(tile.level, tile.column, tile.row, bytes));
        written += Number(!!bytes);
        report(++done);
      }
      if (written === 0) throw new SkyquiltError("not-found", "there is no imagery in that area");
      writing(() => writer.finish());
    } finally {
      writing(() => writer[Symbol.dispose]());
    }
  });
  return `${written} tiles, at zooms ${zooms[0]} to ${zooms.at(-1)}`;
}

/** One that crosses the antimeridian spans the world. */
function boxInWorld(box: Box | undefined): Box {
  if (!box) throw new SkyquiltError("bad-argument", "the area has no place in Web Mercator");
  const world = { minX: -HALF_WORLD, minY: -HALF_WORLD, maxX: HALF_WORLD, maxY: HALF_WORLD };
  return intersectBoxes(
    Math.max(-box.minX, box.maxX) > HALF_WORLD + 1 ? { ...world, minY: box.minY, maxY: box.maxY } : box,
    world,
  );
}

/** Of a box that spans the world because `degrees` cross the antimeridian, the part on each side of it. */
function sidesOf(box: Box, degrees: Box | undefined): Box[] {
  if (!degrees) return [box];
  const west = degrees.minX - 360 * Math.round(degrees.minX / 360);
  const east = west + degrees.maxX - degrees.minX;
  // Wider sides could share a tile.
  if (west < 0 || east <= 180 || east > 360) return [box];
  const metres = HALF_WORLD / 180;
  return [
    { ...box, minX: west * metres, maxX: HALF_WORLD },
    { ...box, minX: -HALF_WORLD, maxX: (east - 360) * metres },
  ];
}

function* alongCurve(levels: readonly (readonly TileRun[])[]): Generator<Tile> {
  const idOf = ({ level, column, row }: Tile): number => tileId(level, column, row);
  for (const runs of levels) {
    const blocks = new Map<number, TileRun[]>();
    for (const { level, ...run } of runs) {
      for (const cell of cellsTouching(run, BLOCK, BLOCK)) {
        const id = tileId(level, cell.x, cell.y);
        blocks.set(id, [...(blocks.get(id) ?? []), { ...(intersect(cell, run) as Rect), level }]);
      }
    }
    for (const [, parts] of [...blocks].sort(([a], [b]) => a - b))
      yield* [...tilesIn(parts)].sort((a, b) => idOf(a) - idOf(b));
  }
}
