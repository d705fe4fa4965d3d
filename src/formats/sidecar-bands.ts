import { hasCode } from "../base/errors.js";
import { decodeText } from "../base/text.js";
import { readBytes } from "../io/byte-source.js";
import { colourBands } from "../stages/display.js";
import { sampleWindows } from "../stages/sample-windows.js";
import type { Stage } from "../stages/stage.js";
import { parseClr, parseValueTable } from "./meaning/class-tables.js";
import type { Declaration, DeclaredClass } from "./meaning/declaration.js";
import { parseAuxiliary } from "./meaning/gdal-xml.js";
import type { ImageFile } from "./reader.js";
import { auxiliaryWith, findSidecar, LARGEST_SIDECAR, readSidecar } from "./sidecar-files.js";

/** What a file's sidecars say of its samples, the strongest last. They override the file itself. */
export async function bandsBySidecars(file: ImageFile, reader: Stage): Promise<Declaration[]> {
  const own = reader.info;
  const parse = (text: string, name: string): Declaration => {
    const declaration = parseAuxiliary(text, own.bands, !!own.palette);
    // Other damage is passed over, but a no-data value that is lost would show what it hides.
    if (!declaration.bands) auxiliaryWith(["NoDataValue"], text, name);
    return declaration;
  };
  const auxiliary = (await readSidecar(file, parse, "aux.xml")) ?? {};
  if (colourBands(own).length !== 1) return [auxiliary];
  const [table, colours] = [await readTable(file, "vat.dbf"), await readTable(file, "clr")];
  const listed = colours ? parseClr(decodeText(colours)) : [];
  // GDAL takes a .clr for a palette beside a .hdr. Elsewhere it may be the stops of a ramp for gdaldem.
  const isPalette = listed.length > 0 && (!!findSidecar(file, "hdr") || (await listsSamples(listed, reader)));
  const classes = [...(table ? parseValueTable(table) : []), ...(isPalette ? listed : [])];
  const hasColours = !!own.palette || auxiliary.classes?.some(({ colour }) => colour);
  return [{ classes: hasColours ? classes.map(({ value, name }) => ({ value, name })) : classes }, auxiliary];
}

/** One that is too large lists every value of a measurement, and no classes. */
async function readTable(file: ImageFile, ending: string): Promise<Buffer | undefined> {
  const name = findSidecar(file, ending);
  const source = name === undefined ? undefined : await file.openSidecar(name);
  return source && source.size <= LARGEST_SIDECAR ? readBytes(source, 0, source.size) : undefined;
}

/** Whether the classes hold at least half of the different values in a sample of the image. */
async function listsSamples(classes: readonly DeclaredClass[], reader: Stage): Promise<boolean> {
  const seen = new Set<number>();
  try {
    for await (const pixels of sampleWindows(reader)) {
      const samples = pixels.samples();
      for (let at = 0; at < samples.length; at += reader.info.bands) seen.add(Number(samples[at]));
      if (seen.size > 1) break;
    }
  } catch (error) {
    // Damaged pixels are reported when they are drawn.
    if (!hasCode(error, "bad-file", "unsupported")) throw error;
  }
  return 2 * classes.filter(({ value }) => seen.has(value)).length >= seen.size;
}
