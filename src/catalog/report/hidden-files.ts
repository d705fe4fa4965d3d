import { hasCode } from "../../base/errors.js";
import type { OpenedImage } from "../../formats/open.js";
import { apply, invert } from "../../geo/affine.js";
import { getCrs } from "../../geo/crs.js";
import type { Point } from "../../geo/rect.js";
import { boxAround } from "../../geo/rect.js";
import { projector } from "../../geo/reproject.js";
import type { FileStore } from "../../io/file-store.js";
import { PICTURE, Raster } from "../../raster/raster.js";
import { Display, type DisplayOptions } from "../../stages/display.js";
import { readContext } from "../../stages/read-context.js";
import { mayBeClear } from "../index/header.js";
import { type Item, openItem, type Skipped } from "../index/item.js";
import type { ItemTable } from "../index/item-table.js";
import type { MosaicLayout } from "../index/mosaic-layout.js";
import { EVERYWHERE, MemberTree } from "../index/search.js";

/** A file is judged at a lattice of this many points each way, from edge to edge. */
const POINTS_ACROSS = 17;
const MOST_NAMED = 3;

/** A file's pixel. */
interface Spot {
  readonly item: Item;
  readonly pixel: Point;
}

/** The files that never show, each with those that hide it. An older date is meant to lie beneath a newer one. */
export async function hiddenFiles(
  mosaics: readonly MosaicLayout[],
  table: ItemTable,
  store: FileStore,
  options: DisplayOptions,
): Promise<Skipped[]> {
  const hidden = new Map<string, string>();
  for (const [m, mosaic] of mosaics.entries()) {
    const upper = mosaics.slice(0, m + 1).flatMap((other, n) => {
      if (other.date !== mosaic.date) return [];
      const project =
        other.crs === mosaic.crs
          ? (x: number, y: number): Point => [x, y]
          : projector(getCrs(mosaic.crs), getCrs(other.crs));
      return [{ other, n, project, toGrid: invert(other.transform) }];
    });
    const spotsAbove = (depth: number, point: Point): Spot[] =>
      upper.flatMap(({ other, n, project, toGrid }) => {
        const place = project(...point);
        if (!place) return [];
        const members = MemberTree.of(other).search(boxAround([apply(toGrid, ...place)]));
        return members.flatMap((found) => (n < m || found.depth < depth ? spotIn(table.withId(found.id), place) : []));
      });
    for (const { id, world, depth } of MemberTree.of(mosaic).search(EVERYWHERE)) {
      const item = table.withId(id);
      const { transform } = item;
      if (!transform || world !== 0) continue;
      const above = (pixel: Point): Spot[] => spotsAbove(depth, apply(transform, ...pixel));
      // Pixels are read only for the few files that lie wholly within others.
      if (!isWithinOthers(item, above)) continue;
      const covers = await coversOf(item, above, store, options);
      const more = covers.length > MOST_NAMED ? ` and ${covers.length - MOST_NAMED} more` : "";
      if (covers.length > 0)
        hidden.set(item.path, `it lies wholly beneath ${covers.slice(0, MOST_NAMED).join(", ")}${more}`);
    }
  }
  return [...hidden].sort(([a], [b]) => (a < b ? -1 : 1)).map(([path, reason]) => ({ path, reason }));
}

function* latticeOf({ header: { width, height } }: Item): Iterable<Point> {
  const along = (length: number, i: number): number => 0.5 + ((length - 1) * i) / (POINTS_ACROSS - 1);
  // A stride that is prime to the count visits every point, and meets an uncovered part early.
  for (let n = 0, i = 0; n < POINTS_ACROSS ** 2; n++, i = (i + 110) % POINTS_ACROSS ** 2)
    yield [along(width, i % POINTS_ACROSS), along(height, Math.floor(i / POINTS_ACROSS))];
}

function isWithinOthers(item: Item, above: (pixel: Point) => Spot[]): boolean {
  for (const pixel of latticeOf(item)) if (above(pixel).length === 0) return false;
  return true;
}

function spotIn(item: Item, place: Point): Spot[] {
  const [x, y] = item.transform ? apply(invert(item.transform), ...place) : [-1, -1];
  return x >= 0 && y >= 0 && x < item.header.width && y < item.header.height ? [{ item, pixel: [x, y] }] : [];
}

/** Empty if the file shows anywhere, or if that cannot be told. */
async function coversOf(
  item: Item,
  above: (pixel: Point) => Spot[],
  store: FileStore,
  options: DisplayOptions,
): Promise<string[]> {
  const opened = new Map<string, OpenedImage>();
  const opacityAt = async ({ item: of, pixel: [x, y] }: Spot): Promise<number> => {
    if (!mayBeClear(of.header, { noData: options.noData, useBlackNoData: options.blackIsNoData })) return 255;
    const image = opened.get(of.path) ?? (await openItem(store, of));
    opened.set(of.path, image);
    const { reader } = image;
    using pixel = Raster.allocate({ x: Math.floor(x), y: Math.floor(y), width: 1, height: 1 }, PICTURE);
    await new Display(reader, options).draw(pixel, 0, readContext());
    return pixel.bytes()[3];
  };
  try {
    const covers = new Set<string>();
    for (const pixel of latticeOf(item)) {
      let cover: Spot | undefined;
      for (const spot of above(pixel)) if (!cover && (await opacityAt(spot)) === 255) cover = spot;
      if (cover) covers.add(cover.item.path);
      else if ((await opacityAt({ item, pixel })) > 0) return [];
    }
    return [...covers].sort();
  } catch (error) {
    if (hasCode(error, "bad-file", "unsupported", "io", "changed")) return [];
    throw error;
  } finally {
    for (const image of opened.values()) await image.close();
  }
}
