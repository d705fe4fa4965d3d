import { quote } from "../../base/errors.js";
import type { ImagerySettings } from "../imagery-settings.js";
import { CatalogIndex } from "../index/catalog-index.js";
import type { Header } from "../index/header.js";
import type { Item, Skipped } from "../index/item.js";
import type { Snapshot } from "../index/snapshot.js";
import type { CatalogRules } from "./deliveries.js";
import { isFiner, type Part, sceneOfParts } from "./scene-item.js";
import type { StatedScaling } from "./scene-rules.js";

interface Group {
  readonly files: Set<string>;
  readonly metadata: string | undefined;
  /** The paths of the scenes that it was last made into. */
  scenes: readonly string[];
  /** Its files that are in none of them. */
  unused: readonly Skipped[];
}

/**
 * Joins a catalog's files into scenes. Where there are any, the map is made from a second index, which holds them in
 * place of their files. It is derived from the first, and is not stored.
 */
export class SceneIndex {
  private readonly catalog: ImagerySettings;
  private readonly rules: CatalogRules;
  private readonly groups: Map<string, Group> = new Map();
  /** What metadata files state, by their key and then their path. */
  private readonly stated: Map<string, Map<string, StatedScaling>> = new Map();
  /** The groups that each key of metadata describes. */
  private readonly described: Map<string, Set<string>> = new Map();
  /** How many files hold each spectral band. */
  private readonly counts: Map<string, number> = new Map();
  private readonly strangers: Set<string> = new Set();
  private readonly changedGroups: Set<string> = new Set();
  private readonly changedFiles: Set<string> = new Set();
  private map: CatalogIndex | undefined;
  private hasBegun = false;

  constructor(catalog: ImagerySettings, rules: CatalogRules) {
    this.catalog = catalog;
    this.rules = rules;
  }

  /** The scenes that an automatic stretch could be taken from, as of the last snapshot. */
  get stretchSample(): Item[] {
    return this.map?.stretchSample.filter(({ scene }) => scene) ?? [];
  }

  /** Call it when an item has come, changed or gone. */
  note(path: string, isPresent: boolean): void {
    const member = this.rules.memberAt(path);
    if (!member && this.map) this.changedFiles.add(path);
    if (!member?.bands.length) return;
    const { group: key, metadata, bands } = member;
    const group = this.groups.get(key) ?? { files: new Set<string>(), metadata, scenes: [], unused: [] };
    const change = Number(isPresent) - Number(group.files.has(path));
    for (const { name, isCategorical } of bands)
      if (!isCategorical) this.counts.set(name, (this.counts.get(name) ?? 0) + change);
    if (isPresent) group.files.add(path);
    else group.files.delete(path);
    this.groups.set(key, group);
    this.changedGroups.add(key);
    if (metadata !== undefined)
      this.described.set(metadata, (this.described.get(metadata) ?? new Set<string>()).add(key));
  }

  /** For a file that is no image. Returns whether anything changed. */
  noteMetadata(path: string, scaling: StatedScaling | undefined): boolean {
    const key = this.rules.metadataKeyOf(path);
    if (key === undefined || !(scaling || this.stated.get(key)?.has(path))) return false;
    const files = this.stated.get(key) ?? new Map<string, StatedScaling>();
    if (scaling) files.set(path, scaling);
    else files.delete(path);
    if (files.size > 0) this.stated.set(key, files);
    else this.stated.delete(key);
    for (const group of this.described.get(key) ?? []) this.changedGroups.add(group);
    return true;
  }

  /** What `files.snapshot()` gave, with scenes on the map if there are any. */
  snapshot(
    files: CatalogIndex,
    ofFiles: ReturnType<CatalogIndex["snapshot"]>,
  ): Pick<Snapshot, "items" | "files" | "mosaics" | "unplaced"> {
    const { isConfigured } = this.rules;
    // The stored items came with no notes. Most catalogs have no header that a satellite's file could have.
    if (!this.hasBegun && (isConfigured || ofFiles.items.headers.some(mayBeBand)))
      for (const path of files.paths()) this.note(path, true);
    this.hasBegun = true;
    // Files of one band alone, such as a series of temperatures, are a mosaic of that band.
    if (!isConfigured && [...this.counts.values()].filter((count) => count > 0).length < 2) {
      this.map = undefined;
      return ofFiles;
    }
    if (!this.map) this.begin(files);
    this.map = (this.map as CatalogIndex).compacted();
    this.update(files, this.map);
    const mapped = this.map.snapshot();
    const unused = [...this.groups.values()].flatMap((group) => group.unused);
    // A product has dozens of files that nobody wants, so one stands for all.
    const [first, ...others] = [...this.strangers].sort();
    const reason = `it matches no Band${others.length > 0 ? `, nor do ${others.length} more` : ""}`;
    const strangers = first === undefined ? [] : [{ path: first, reason }];
    return { ...mapped, files: ofFiles.items, unplaced: [...mapped.unplaced, ...unused, ...strangers] };
  }

  private begin(files: CatalogIndex): void {
    this.map = new CatalogIndex(this.catalog);
    for (const path of files.paths()) this.note(path, true);
  }

  private update(files: CatalogIndex, map: CatalogIndex): void {
    for (const path of this.changedFiles) {
      const item = files.find(path);
      if (!this.rules.isConfigured) map.set(path, item);
      else if (item) this.strangers.add(path);
      else this.strangers.delete(path);
    }
    for (const key of this.changedGroups) this.rejoin(key, files, map);
    this.changedFiles.clear();
    this.changedGroups.clear();
  }

  private rejoin(key: string, files: CatalogIndex, map: CatalogIndex): void {
    const group = this.groups.get(key) as Group;
    const parts = [...group.files].sort().flatMap((path) => {
      const [file, member] = [files.find(path), this.rules.memberAt(path)];
      return file && member ? member.bands.map((band): Part => ({ file, member, band })) : [];
    });
    const stated = [...(this.stated.get(group.metadata ?? "\0") ?? [])].sort(([a], [b]) => (a < b ? -1 : 1));
    const unused: Skipped[] = [];
    const scenes = (this.rules.isConfigured ? byFolder(parts) : [parts])
      .map((own) => usable(own, unused))
      .filter(({ length }) => length > 0)
      .map((own) => sceneOfParts(own, this.rules, Object.assign({}, ...stated.map(([, scaling]) => scaling))));
    for (const path of group.scenes) if (!scenes.some((scene) => scene.path === path)) map.set(path, undefined);
    for (const scene of scenes) if (map.find(scene.path)?.digest !== scene.digest) map.set(scene.path, scene);
    Object.assign(group, { unused, scenes: scenes.map(({ path }) => path) });
    if (group.files.size > 0) return;
    this.groups.delete(key);
    const siblings = this.described.get(group.metadata ?? "\0");
    if (siblings?.delete(key) && siblings.size === 0) this.described.delete(group.metadata as string);
  }
}

const mayBeBand = ({ bands, type }: Header): boolean => bands === 1 && type !== "uint8";

/** Where several files have the same text and band, they are parted by the first folders that tell them apart. */
function byFolder(parts: readonly Part[], depth = 0): (readonly Part[])[] {
  if (new Set(parts.map(({ band }) => band.name)).size === parts.length) return [parts];
  const folders = new Map<string | undefined, Part[]>();
  for (const part of parts) {
    const folder = part.file.path.split("/").slice(0, -1)[depth];
    folders.set(folder, [...(folders.get(folder) ?? []), part]);
  }
  return [...folders].flatMap(([folder, own]) => (folder === undefined ? [own] : byFolder(own, depth + 1)));
}

/** The finest file of each band, if it fits the others. */
function usable(parts: readonly Part[], unused: Skipped[]): Part[] {
  const chosen = new Map<string, Part>();
  const { crs } = parts.find(({ file }) => file.header.crs)?.file.header ?? {};
  for (const part of parts) {
    const { file, band } = part;
    const { path, header } = file;
    const rival = chosen.get(band.name);
    if (band.index >= header.bands)
      unused.push({ path, reason: `it has no band ${band.index + 1}, which ${quote(band.name)} needs` });
    else if (header.crs && header.crs !== crs)
      unused.push({ path, reason: "its coordinate system differs from that of its scene's other bands" });
    else if (!rival || isFiner(part, rival)) chosen.set(band.name, part);
  }
  return [...chosen.values()];
}
