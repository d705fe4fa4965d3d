// grids.tsv: where a datum has a transformation by a grid. We have none of the grids, but say where one would help.
import { areasOf, idOf, query } from "./database.js";
import { datumKeyOf } from "./parts.js";
import { writeTable } from "./table-file.js";

export function writeGrids(): void {
  const areas = areasOf("grid_transformation");
  const rows =
    query(`select * from grid_transformation where auth_name = 'EPSG' and not deprecated and accuracy is not null
    and method_name in ('NTv1', 'NTv2', 'NADCON', 'NADCON5 (2D)', 'NADCON5 (3D)', 'Geocentric translations (geog2D domain) by grid (IGN)')
    order by accuracy, code`).map((row) => [
      datumKeyOf(idOf(row, "source_crs_")),
      row.name,
      row.accuracy,
      areas.get(idOf(row))?.area,
    ]);
  writeTable(
    "grids",
    "name\taccuracy\tarea",
    rows.filter(([datum, , , area]) => datum && area),
  );
}
