import { program } from "commander";
import { addExport } from "../../dist/cli/export.js";

addExport(program);
await program.parseAsync();
