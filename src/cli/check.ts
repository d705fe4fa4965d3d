import type { Command } from "commander";
import { withoutSecrets } from "../base/urls.js";
import { loadTarget } from "../config/target.js";

export function addCheck(program: Command): void {
  program
    .command("check")
    .description("check a config file, and print its effective settings as JSON")
    .argument("<CONFIG>", "the config file")
    .action((config: string) => {
      const { settings, warnings } = loadTarget(config);
      for (const warning of warnings) console.error(warning);
      console.log(JSON.stringify(settings, printable, 2));
    });
}

function printable(name: string, value: unknown): unknown {
  if (name === "keys" && Array.isArray(value)) return value.map(() => "***");
  return typeof value === "string" ? withoutSecrets(value) : value;
}
