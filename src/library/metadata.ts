import { hasCode } from "../base/errors.js";
import { parseXml } from "../base/xml-reader.js";
import { itemText } from "../formats/meaning/gdal-xml.js";
import { isTiff, readDirectories } from "../formats/tiff/directory.js";
import { TAG } from "../formats/tiff/tags.js";
import { type ByteSource, readUpTo } from "../io/byte-source.js";

/** Under GDAL's names. */
const TEXT_TAGS: Readonly<Record<string, number>> = {
  TIFFTAG_DOCUMENTNAME: 269,
  TIFFTAG_IMAGEDESCRIPTION: 270,
  TIFFTAG_SOFTWARE: 305,
  TIFFTAG_DATETIME: 306,
  TIFFTAG_ARTIST: 315,
  TIFFTAG_COPYRIGHT: 33432,
};

/** A TIFF's text tags and GDAL's items for the whole file. Damage to them does not keep the pixels from being read. */
export async function metadataOf(source: ByteSource): Promise<Record<string, string>> {
  const found = new Map<string, string>();
  try {
    if (!isTiff(await readUpTo(source, 0, 4))) return {};
    const [directory] = await readDirectories(source);
    const text = async (tag: number): Promise<string> => (await directory.bytes(tag)).toString().replace(/\0+$/, "");
    for (const [name, tag] of Object.entries(TEXT_TAGS)) if (directory.count(tag)) found.set(name, await text(tag));
    for (const item of directory.count(TAG.gdalMetadata) ? parseXml(await text(TAG.gdalMetadata)).children : []) {
      const [name, ...others] = item.attributes;
      if (name?.name === "name" && others.length === 0) found.set(name.value, itemText(item));
    }
  } catch (error) {
    if (hasCode(error, "io", "changed")) throw error;
  }
  return Object.fromEntries(found);
}
