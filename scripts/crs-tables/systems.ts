// crs.tsv: every system that we can place.
import { definitionText } from "../../src/geo/definition.js";
import { crsFromWkt } from "../../src/geo/wkt.js";
import { areasOf, byId, conversions, geodetic, idOf, measure, projected, type Row } from "./database.js";
import { conversionText, datumText, ifSupported } from "./parts.js";
import { distinct, publishedRows, writeTable } from "./table-file.js";

const axes = byId(`select coordinate_system_auth_name auth_name, coordinate_system_code code, a.name, a.uom_auth_name,
  a.uom_code, a.orientation first, b.orientation second from axis a join axis b
  using (coordinate_system_auth_name, coordinate_system_code)
  where a.coordinate_system_order = 1 and b.coordinate_system_order = 2`);

function definitionOf(crs: Row): string | undefined {
  if (crs.text_definition) return ifSupported(() => crsFromWkt(crs.text_definition, false));
  const axis = axes.get(idOf(crs, "coordinate_system_")) as Row;
  const datum = datumText(idOf(geodetic.get(idOf(crs, "geodetic_crs_")) ?? crs, "datum_"));
  if (!datum) return undefined;
  if (!crs.conversion_code) return definitionText(undefined, datum, measure(1, axis));
  const conversion = conversions.get(idOf(crs, "conversion_"));
  const projection = conversion && conversionText(conversion);
  // Both axes of a polar system point north, or south.
  const directions = axis.first[0] === axis.second[0] ? "en" : axis.first[0] + axis.second[0];
  return projection && definitionText(projection, datum, measure(1, axis), directions);
}

/** It has a twin that is in wider use, such as the east-first one of a UTM zone. */
function isVariant({ type, name }: Row): boolean {
  return type === "geographic 3D" || /UTM zone .*\(N-E\)$|TMzn|Gauss-Kruger .*\(E-N\)$/.test(name);
}

export function writeSystems(): void {
  const areas = areasOf("geodetic_crs", "projected_crs");
  const rank = (crs: Row): number => (crs.auth_name === "EPSG" ? 0 : 4) + 2 * crs.deprecated + Number(isVariant(crs));
  // The first row with a definition names the files that have it, so the likeliest code comes first.
  const systems = [
    ...[...geodetic.values()].filter(({ type }) => type.startsWith("geographic")),
    ...projected.values(),
  ].sort((a, b) => rank(a) - rank(b) || Number(a.code) - Number(b.code));
  const rows = systems.map((crs) => {
    const axis = axes.get(idOf(crs, "coordinate_system_"));
    const northFirst = axis && /^(northing|geodetic latitude)/i.test(axis.name) && axis.second !== "west";
    return [idOf(crs), crs.name, northFirst ? "yx" : "xy", areas.get(idOf(crs))?.area ?? "", definitionOf(crs)];
  });
  writeTable(
    "crs",
    "name\taxes\tarea\tdefinition",
    distinct([...publishedRows("crs"), ...rows.filter((row) => row[4])]),
  );
}
