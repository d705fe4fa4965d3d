// What a TIFF's directory says of an image, however its samples are laid out.
import { escapeXml } from "../../base/xml-writer.js";
import { PHOTOMETRIC, TAG } from "../../formats/tiff/tags.js";
import { bytesPerSample, isFloat } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import { asciiEntry, type Entry } from "./directory.js";
import { georeferencing } from "./georeferencing.js";

const [UNSPECIFIED, ASSOCIATED_ALPHA, UNASSOCIATED_ALPHA] = [0, 1, 2];

export interface GeoTiffImage
  extends Pick<
    ImageInfo,
    | "type"
    | "bands"
    | "colorModel"
    | "alphaBand"
    | "premultiplied"
    | "noData"
    | "palette"
    | "transform"
    | "crs"
    | "defaultBands"
    | "bandNames"
    | "scaling"
  > {
  readonly width: number;
  readonly height: number;
  readonly metadata?: Readonly<Record<string, string>>;
}

/** Those that an overview has too. */
export function sampleEntries(image: GeoTiffImage): Entry[] {
  const { width, height, bands, type, noData } = image;
  const forEachBand = (value: number): number[] => Array(bands).fill(value);
  const entries: Entry[] = [
    [TAG.width, "long", [width]],
    [TAG.height, "long", [height]],
    [TAG.bitsPerSample, "short", forEachBand(8 * bytesPerSample(type))],
    [TAG.samplesPerPixel, "short", [bands]],
    [TAG.planarConfiguration, "short", [1]],
    [TAG.sampleFormat, "short", forEachBand(isFloat(type) ? 3 : type.startsWith("int") ? 2 : 1)],
  ];
  if (noData?.length)
    entries.push(asciiEntry(TAG.gdalNoData, String(noData[0]).toLowerCase().replace("infinity", "inf")));
  return [...entries, ...colourEntries(image)];
}

export function meaningEntries(image: GeoTiffImage): Entry[] {
  return [...georeferencing(image), ...metadataEntries(image)];
}

function metadataEntries({ metadata = {}, bands, defaultBands, bandNames, scaling }: GeoTiffImage): Entry[] {
  // GDAL escapes a value twice.
  // The no-data colour of a source says nothing of an image made from it.
  const items = Object.entries(metadata)
    .filter(([name]) => name !== "NODATA_VALUES")
    .map(([name, value]) => `<Item name="${escapeXml(name)}">${escapeXml(escapeXml(value))}</Item>`);
  const add = (band: number, role: string, value: string | number): void =>
    void items.push(
      `<Item name="${role.toUpperCase()}" sample="${band}" role="${role}">${escapeXml(escapeXml(String(value)))}</Item>`,
    );
  for (let band = 0; band < bands; band++) {
    if (bandNames?.[band]) add(band, "description", bandNames[band]);
    if (scaling?.[band]) {
      add(band, "scale", scaling[band][0]);
      add(band, "offset", scaling[band][1]);
    }
    const colour = defaultBands?.length === 3 && ["Red", "Green", "Blue"][defaultBands.indexOf(band)];
    // The first three are otherwise taken for what the photometric field says.
    if (colour || (colour === undefined && band < 3)) add(band, "colorinterp", colour || "Undefined");
  }
  return items.length > 0 ? [asciiEntry(TAG.gdalMetadata, `<GDALMetadata>${items.join("")}</GDALMetadata>`)] : [];
}

function colourEntries({ colorModel, bands, type, alphaBand, premultiplied, palette }: GeoTiffImage): Entry[] {
  const isRgb = (colorModel === "rgb" || colorModel === "picture") && bands >= 3;
  const table = colorModel === "palette" && bytesPerSample(type) <= 2 ? palette : undefined;
  const grey = colorModel === "min-is-white" ? PHOTOMETRIC.minIsWhite : PHOTOMETRIC.minIsBlack;
  const entries: Entry[] = [[TAG.photometric, "short", [isRgb ? PHOTOMETRIC.rgb : table ? PHOTOMETRIC.palette : grey]]];
  const alpha = premultiplied ? ASSOCIATED_ALPHA : UNASSOCIATED_ALPHA;
  const extras = Array.from({ length: bands }, (_, band) => (band === alphaBand ? alpha : UNSPECIFIED)).slice(
    isRgb ? 3 : 1,
  );
  if (extras.length > 0) entries.push([TAG.extraSamples, "short", extras]);
  if (table) {
    const size = 256 ** bytesPerSample(type);
    const shade = (_: unknown, i: number): number => 257 * (table[4 * (i % size) + Math.floor(i / size)] ?? 0);
    entries.push([TAG.colorMap, "short", Array.from({ length: 3 * size }, shade)]);
  }
  return entries;
}
