// Writes the tables in data/ from PROJ's database. Usage: tsx scripts/make-crs-table.ts PROJ.DB (needs the sqlite3 program).
import { writeGrids } from "./crs-tables/grids.js";
import { writeParts } from "./crs-tables/parts.js";
import { writeShifts } from "./crs-tables/shifts.js";
import { writeSystems } from "./crs-tables/systems.js";

// Esri's systems are WKT, whose datums are looked up in the parts.
writeParts();
writeShifts();
writeSystems();
writeGrids();
