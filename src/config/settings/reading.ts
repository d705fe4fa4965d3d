import { messageOf, quote, unsupported } from "../../base/errors.js";
import { DEFAULT_GDAL_DRIVERS } from "../../formats/gdal/processes.js";
import { getCrs } from "../../geo/crs.js";
import { type CrsEntry, findCrsEntry } from "../../geo/crs-table.js";
import { type Transformation, transformationsOf } from "../../geo/datum-shift.js";
import { termsOf } from "../../geo/definition.js";
import { readNtv2 } from "../../geo/ntv2.js";
import { projectionOf } from "../../geo/projection.js";
import { crsFromText } from "../../geo/wkt.js";
import { attribute, content, REQUIRED, section, sections, shape } from "../fields.js";
import { boolean, decimal, integer, listOf, matching, path, text, type ValueType } from "../values.js";

/** These can read other files or the network on a file's say-so. */
const UNSAFE_DRIVERS =
  /^(VRT|GTI|DERIVED|MEM|MRF|HTTP|WMS|WMTS|WCS|OGCAPI|STAC\w*|EEDA\w*|DAAS|PLMOSAIC|PLSCENES|NGW|JPIPKAK|PostGISRaster|KMLSUPEROVERLAY)$/i;

export const crsCode: ValueType<string> = {
  expected: "a code such as EPSG:26910",
  schema: { base: "string" },
  parse(value) {
    const [, authority = "EPSG", number] = /^(?:([a-z]+)\s*:\s*)?(\d{1,9})$/i.exec(value) ?? [];
    return number && `${authority.toUpperCase()}:${Number(number)}`;
  },
};

function problemOf(attempt: () => unknown): string | undefined {
  try {
    attempt();
    return undefined;
  } catch (error) {
    return messageOf(error);
  }
}

const customCrs = shape(
  {
    code: attribute("code", crsCode, REQUIRED, "The code that files and requests know it by, such as `EPSG:990001`."),
    northFirst: attribute("northFirst", boolean, false, "Whether WMS 1.3.0 gives its northing or latitude first."),
    definition: content(text, REQUIRED, "Its WKT, in OGC's or Esri's dialect, or its PROJ string."),
  },
  (values) =>
    /^EPSG:(4326|3857)$/.test(values.code)
      ? `${values.code} cannot be redefined`
      : problemOf(() => customEntry(values)),
);

export function customEntry(values: { code: string; northFirst: boolean; definition: string }): CrsEntry {
  const id = crsFromText(values.definition);
  const listed = id.startsWith("+") ? { definition: id } : findCrsEntry(getCrs(id).id);
  if (!listed) throw unsupported(`the coordinate system ${quote(id)} is not in the table`);
  projectionOf(listed.definition);
  return { ...listed, name: /"([^"]+)"/.exec(values.definition)?.[1] ?? values.code, northFirst: values.northFirst };
}

const datumTransformation = shape(
  {
    crs: attribute(
      "crs",
      crsCode,
      REQUIRED,
      "Any system on the datum, such as `EPSG:4269` for NAD83. The choice holds for all of them.",
    ),
    code: attribute("code", crsCode, undefined, "An EPSG or Esri transformation to WGS 84, such as `ESRI:108190`."),
    terms: attribute(
      "toWgs84",
      listOf(decimal("a number"), "three or seven numbers", ({ length }) => length === 3 || length === 7),
      undefined,
      "Helmert terms in place of a code, as PROJ's `towgs84` has them.",
    ),
    grid: attribute("grid", path, undefined, "An NTv2 file. Outside it, the Helmert transformation applies."),
  },
  (values) =>
    (values.code && values.terms) || !(values.code || values.terms || values.grid)
      ? "expected a code or toWgs84, or a grid with at most one of them"
      : problemOf(() => [chosenTransformation(values), values.grid && readNtv2(values.grid)]),
);

export function chosenTransformation(values: { crs: string; code?: string; terms?: number[] }): {
  datum: string;
  transformation?: Transformation;
} {
  const { crs, code, terms } = values;
  const datum = termsOf(findCrsEntry(crs)?.definition ?? "").datum_id;
  if (!datum || datum === "6326")
    throw unsupported(`crs is ${quote(crs)}; expected a listed system that is not on WGS 84`);
  if (!code) return { datum, transformation: terms && { name: `the config's terms, ${terms}`, terms } };
  const listed = transformationsOf(datum);
  const transformation = listed.find((other) => other.code === code);
  if (transformation) return { datum, transformation };
  throw unsupported(
    `code is ${quote(code)}; expected toWgs84, a grid, or one of: ${listed.map((other) => other.code).join(", ")}`,
  );
}

const gdal = shape({
  enabled: attribute(
    "enabled",
    boolean,
    true,
    "Whether formats that Skyquilt does not read itself go to an installed GDAL.",
  ),
  library: attribute(
    "library",
    path,
    undefined,
    "GDAL's shared library. By default it is looked for in the usual places.",
  ),
  drivers: attribute(
    "drivers",
    listOf(
      matching(/^\w+$/, "a name"),
      "GDAL's names of drivers, none of them virtual or for a network",
      (names) => names.length > 0 && !names.some((name) => UNSAFE_DRIVERS.test(name)),
    ),
    [...DEFAULT_GDAL_DRIVERS],
    "The drivers that may open files.",
  ),
  processes: attribute("processes", integer(1, 16), 1, "How many GDAL processes each thread may start."),
});

/** The top-level elements that say how files are read. */
export const readingFields = {
  customCrs: sections("CustomCrs", customCrs, "A coordinate system that the table lacks."),
  datumTransformations: sections(
    "DatumTransformation",
    datumTransformation,
    "Chooses how one datum is shifted to WGS 84.",
  ),
  gdal: section("Gdal", gdal, "Reads MrSID, ECW and other formats through your own GDAL."),
};
