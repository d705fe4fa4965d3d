#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { SkyquiltError } from "../base/errors.js";
import { packageVersion } from "../base/package-files.js";
import { addCache } from "./cache.js";
import { addCheck } from "./check.js";
import { addExport } from "./export.js";
import { addIndex } from "./index.js";
import { addInfo } from "./info.js";
import { addInit } from "./init.js";
import { addJpip } from "./jpip.js";
import { addSeed } from "./seed.js";
import { addServe } from "./serve.js";

const FAILED = 1;
const WRONG_USAGE = 2;

const program = new Command("skyquilt")
  .description("Serves a folder of aerial or satellite images as one seamless map.")
  .version(packageVersion())
  .showHelpAfterError("Add --help for the usage.")
  .exitOverride();

for (const add of [addServe, addInit, addCheck, addInfo, addIndex, addSeed, addCache, addExport, addJpip]) add(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  else if (error instanceof SkyquiltError) {
    console.error(error.message);
    process.exitCode = FAILED;
  } else throw error;
}
