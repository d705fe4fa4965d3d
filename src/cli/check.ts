import type { Command } from "commander";
import { SkyquiltError } from "../base/errors.js";
import { withoutSecrets } from "../base/urls.js";
import { prepareThread } from "../catalog/prepare-thread.js";
import { survey } from "../catalog/report/survey.js";
import type { CatalogSettings, Settings } from "../config/settings/tables.js";
import { loadTarget } from "../config/target.js";

export function addCheck(program: Command): void {
  program
    .command("check")
    .description("check a config file, and print its effective settings as JSON")
    .argument("<CONFIG>", "the config file")
    .option(
      "--files",
      "instead, list the files that are unreadable, hidden, see-through, far from the others, or slow to serve",
    )
    .action(async (config: string, { files }: { files?: boolean }) => {
      const { settings, warnings } = loadTarget(config);
      for (const warning of warnings) console.error(warning);
      if (files) await checkFiles(settings);
      else console.log(JSON.stringify({ ...settings, catalogs: settings.catalogs.map(asPrinted) }, printable, 2));
    });
}

/** Programs know the cutline by this name. */
function asPrinted({ cutline, ...catalog }: CatalogSettings): object {
  return { ...catalog, outline: cutline };
}

function printable(name: string, value: unknown): unknown {
  if (name === "keys" && Array.isArray(value)) return value.map(() => "***");
  if (name === "password" && value !== undefined) return "***";
  if (name === "rings") return undefined;
  return typeof value === "string" ? withoutSecrets(value) : value;
}

async function checkFiles(settings: Settings): Promise<void> {
  prepareThread(settings);
  let unreadable = 0;
  for (const catalog of settings.catalogs) {
    const { readable, scenes, findings, warnings } = await survey(catalog);
    for (const warning of warnings) console.log(warning);
    const counts = [`${readable} readable`, ...(scenes > 0 ? [`${scenes} ${scenes === 1 ? "scene" : "scenes"}`] : [])];
    for (const [verdict, files] of Object.entries(findings)) {
      for (const { path, reason } of files) console.log(`${catalog.name}: ${path} is ${verdict}: ${reason}`);
      if (files.length > 0) counts.push(`${new Set(files.map(({ path }) => path)).size} ${verdict}`);
    }
    console.log(`${catalog.name}: ${counts.join(", ")}`);
    unreadable += findings.unreadable.length;
  }
  if (unreadable > 0) throw new SkyquiltError("bad-file", `${unreadable} of the files cannot be read`);
}
