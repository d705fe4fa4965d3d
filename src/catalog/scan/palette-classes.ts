import type { FileStore } from "../../io/file-store.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { openItem } from "../index/item.js";
import { ItemTable } from "../index/item-table.js";
import type { PaletteClass, Snapshot } from "../index/snapshot.js";

/** A palette that has more colours and no names is a scan's or a photograph's. */
const MOST_UNNAMED = 64;
const MOST_NAMED = 256;

/** The classes of a catalog's top file, for its legend. */
export class PaletteClasses {
  private readonly store: FileStore;
  private known: { readonly digest: string; readonly classes?: PaletteClass[] } | undefined;

  constructor(store: FileStore) {
    this.store = store;
  }

  async of({ items, mosaics }: Pick<Snapshot, "items" | "mosaics">): Promise<PaletteClass[] | undefined> {
    if (mosaics.length === 0 || !items.headers.some(({ colorModel }) => colorModel === "palette")) return undefined;
    const top = new ItemTable(items).withId(mosaics[0].top);
    if (top.header.colorModel !== "palette") return undefined;
    if (this.known?.digest !== top.digest) {
      // A failure is reported when the file is drawn.
      const image = await openItem(this.store, top).catch(() => undefined);
      this.known = image && { digest: top.digest, classes: classesOf(image.reader.info) };
      await image?.close();
    }
    return this.known?.classes;
  }
}

function classesOf({ palette = new Uint8Array(), classNames, noData }: ImageInfo): PaletteClass[] | undefined {
  const all = Array.from({ length: palette.length / 4 }, (_, value) => ({
    value,
    colour: `#${Buffer.from(palette.subarray(4 * value, 4 * value + 4)).toString("hex")}`,
    label: classNames?.[value] || undefined,
  })).filter(({ value, colour }) => !colour.endsWith("00") && value !== noData?.[0]);
  const named = all.filter(({ label }) => label);
  if (named.length > 0) return named.slice(0, MOST_NAMED);
  // A TIFF's palette is filled up with black.
  const used = all.filter(({ colour }) => colour !== "#000000ff");
  return used.length > 0 && used.length <= MOST_UNNAMED ? used : undefined;
}
