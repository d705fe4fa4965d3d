import type { CatalogSettings } from "../../config/settings/tables.js";
import { EARTH_RADIUS, getCrs } from "../../geo/crs.js";
import type { FileStore } from "../../io/file-store.js";
import { LinkedStore } from "../../io/linked-store.js";
import { BandTable } from "../band-table.js";
import { displayOptions, type ImagerySettings, imageryOf } from "../imagery-settings.js";
import { CatalogIndex } from "../index/catalog-index.js";
import type { Header } from "../index/header.js";
import { type Item, placementOf, type Skipped } from "../index/item.js";
import { ItemTable } from "../index/item-table.js";
import { locate, storeAt } from "../index/location.js";
import { pathFilter } from "../index/patterns.js";
import { readProperties } from "../index/properties.js";
import { bandNamed, type SceneKind } from "../index/scene.js";
import { itemsTouching } from "../index/search.js";
import { Findings } from "../scan/findings.js";
import { FolderTree } from "../scan/folder-tree.js";
import { HeaderReader } from "../scan/header-reader.js";
import { Crawler } from "../stac/crawler.js";
import { StacItems } from "../stac/stac-items.js";
import { doubtsAbout } from "./doubts.js";
import { falseAlphas } from "./false-alpha.js";
import { hiddenFiles } from "./hidden-files.js";
import { roughlyPlaced } from "./rough-datums.js";
import { seamAdvice } from "./seam-advice.js";
import { slownessOf } from "./slowness.js";

/** A file is far if the gap before it is this many times the reach of all that are nearer the middle. */
const FAR = 5;
const NEAREST_FAR_METRES = 10_000;

type Verdict =
  | "unreadable"
  | "not on the map"
  | "incomplete"
  | "hidden"
  | "partly shown"
  | "see-through"
  | "far"
  | "roughly placed"
  | "undated"
  | "slow";

export interface Survey {
  readonly readable: number;
  readonly scenes: number;
  readonly findings: Readonly<Record<Verdict, readonly Skipped[]>>;
  /** Of the settings, and of properties files. */
  readonly warnings: readonly string[];
}

/** Reads every header of a catalog afresh, and writes nothing. */
export async function survey(catalog: CatalogSettings): Promise<Survey> {
  const imagery = imageryOf(catalog);
  const { indexed, skipped, store } = await scanOnce(imagery);
  const { items: packed, files = packed, mosaics, unplaced } = indexed;
  const table = new ItemTable(packed, catalog.dateFromPath);
  const listed = (of: ItemTable): Item[] => Array.from({ length: of.length }, (_, i) => of.at(i));
  const found = listed(new ItemTable(files));
  const ids = new Set(mosaics.flatMap((mosaic) => itemsTouching(mosaic)));
  const placed = Array.from(ids, (id) => table.withId(id)).sort((a, b) => (a.path < b.path ? -1 : 1));
  const undated = catalog.dateFromPath ? placed.filter(({ date }) => !date) : [];
  const scenes = (files === packed ? found : listed(table)).filter(({ scene }) => scene);
  const warnings = doubtsAbout(catalog, packed.headers);
  if (store) warnings.push(...(await seamAdvice(imagery, placed, store)));
  if (store)
    for (const item of found)
      await readProperties(store, item, (problem) => warnings.push(`${catalog.name}: ${problem}`));
  // Only files are looked at, and these settings let lower ones show through them.
  const isSeenThrough = scenes.length > 0 || catalog.mask || imagery.seams?.collars || imagery.seams?.cutlines;
  return {
    warnings,
    readable: found.length,
    scenes: scenes.length,
    findings: {
      unreadable: skipped,
      "not on the map": unplaced,
      incomplete: incompleteScenes(scenes, catalog, packed.headers),
      hidden: store && !isSeenThrough ? await hiddenFiles(mosaics, table, store, displayOptions(catalog)) : [],
      "partly shown": found.flatMap(({ path, header: { storage } }) =>
        storage.omitted ? [{ path, reason: storage.omitted }] : [],
      ),
      "see-through": store
        ? await falseAlphas(
            found.filter(({ scene }) => !scene),
            store,
            displayOptions(catalog),
          )
        : [],
      far: farFiles(placed, catalog),
      "roughly placed": roughlyPlaced(placed, catalog),
      undated: undated.map(({ path }) => ({ path, reason: "DateFromPath finds no date in its path" })),
      slow: found.flatMap(({ path, header }) =>
        (header.scene ? [] : slownessOf(header)).map((reason) => ({ path, reason })),
      ),
    },
  };
}

async function scanOnce(
  catalog: ImagerySettings,
): Promise<{ indexed: ReturnType<Findings["snapshot"]>; skipped: Skipped[]; store?: FileStore }> {
  const [index, location] = [new CatalogIndex(catalog), locate(catalog)];
  if (!location)
    return { indexed: index.snapshot(), skipped: [{ path: "./", reason: "there is no such file or folder" }] };
  const store = storeAt(location);
  if (store instanceof LinkedStore) {
    const items = new StacItems(index, store, true);
    await items.adopt(await new Crawler(catalog, store).crawl(() => true), () => {});
    return { indexed: index.snapshot(), skipped: items.skipped, store };
  }
  const findings = new Findings(index, new HeaderReader(store, catalog));
  const tree = new FolderTree(store, findings, pathFilter(catalog), { onStale: () => {}, onFailure: () => {} });
  try {
    for await (const _step of tree.scan("", true));
  } finally {
    tree.close();
  }
  return { indexed: findings.snapshot(), skipped: findings.skipped, store };
}

/** Those that lack a band which the plain picture needs, or which another scene of their product has. */
function incompleteScenes(scenes: readonly Item[], catalog: CatalogSettings, headers: readonly Header[]): Skipped[] {
  const { kinds } = new BandTable(imageryOf(catalog), headers);
  const codesOf = ({ bands }: SceneKind): string[] => bands.map(({ name, aliases }) => `${name} ${aliases?.[0]}`);
  return scenes.flatMap(({ path, header, scene }) => {
    const kind = header.scene as SceneKind;
    const fullest = kinds.find((other) => codesOf(kind).every((code) => codesOf(other).includes(code))) ?? kind;
    const wanted = [...kind.shown, ...catalog.bandRules, ...fullest.bands.filter(({ isExtra }) => !isExtra)];
    const missing = new Set(
      wanted.map((one) => (typeof one === "string" ? one : one.name)).filter((name) => !bandNamed(kind, name)),
    );
    return missing.size > 0 ? { path, reason: `the scene ${scene?.name} lacks ${[...missing].join(", ")}` } : [];
  });
}

/** Measured through the globe, so that neither the antimeridian nor a change of zone counts as distance. */
function farFiles(items: readonly Item[], catalog: CatalogSettings): Skipped[] {
  const lost: Skipped[] = [];
  const spots = items.flatMap((item) => {
    const [centre, corner] = [0.5, 0].map((share) => pointInSpace(item, catalog, share));
    if (centre) return [{ path: item.path, centre, radius: corner ? distance(centre, corner) : 0 }];
    lost.push({ path: item.path, reason: "its coordinates are not on the Earth; check its coordinate system" });
    return [];
  });
  const middle = [0, 1, 2].map(
    (axis) => Float64Array.from(spots, ({ centre }) => centre[axis]).sort()[spots.length >> 1],
  );
  const ranked = spots
    .map((spot) => ({ ...spot, away: distance(spot.centre, middle) }))
    .sort((a, b) => a.away - b.away);
  const far: Skipped[] = [];
  let reach = 0;
  for (const [i, { path, away, radius }] of ranked.entries()) {
    if (i > ranked.length / 2 && away - radius > Math.max(FAR * reach, NEAREST_FAR_METRES)) {
      const km = Math.round((2 * EARTH_RADIUS * Math.asin(Math.min(1, away / 2 / EARTH_RADIUS))) / 1000);
      far.push({ path, reason: `it lies ${km} km from the others; check its coordinate system and units` });
    } else reach = Math.max(reach, away + radius);
  }
  return [...lost, ...far];
}

function pointInSpace(item: Item, catalog: CatalogSettings, share: number): number[] | undefined {
  const { header } = item;
  const point = placementOf(item, catalog)?.locate(share * header.width, share * header.height);
  const place = point && getCrs(header.crs as string).toWgs84(...point);
  if (!place || Math.abs(place[1]) > 90.5) return undefined;
  const [longitude, latitude] = place.map((degrees) => (degrees * Math.PI) / 180);
  const across = EARTH_RADIUS * Math.cos(latitude);
  return [across * Math.cos(longitude), across * Math.sin(longitude), EARTH_RADIUS * Math.sin(latitude)];
}

function distance(a: readonly number[], b: readonly number[]): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}
