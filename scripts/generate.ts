// Writes the files that are made from the tables of settings. A test fails when they are out of date.
import { writeFileSync } from "node:fs";
import { settingsReference } from "./settings-reference.js";
import { settingsSchema } from "./settings-schema.js";

writeFileSync("config/skyquilt.xsd", settingsSchema());
writeFileSync("docs/settings.md", settingsReference());
