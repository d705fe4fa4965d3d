import { copyFileSync, existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const OUTPUT = join("dist", "viewer");
const LICENSES = join(OUTPUT, "licenses.txt");

const COUNTRIES = "node_modules/world-atlas/countries-50m.json";

/** Bundles `viewer/` with its libraries, unless the bundle is newer. */
export async function buildViewer(): Promise<void> {
  const sources = ["package.json", ...readdirSync("viewer").map((file) => join("viewer", file))];
  const edited = Math.max(...sources.map((file) => statSync(file).mtimeMs));
  if (existsSync(LICENSES) && statSync(LICENSES).mtimeMs > edited) return;

  const { build } = await import("esbuild");
  const { metafile } = await build({
    entryPoints: ["main.ts", "item.ts", "status.ts", "main.css", "pages.css"].map((file) => join("viewer", file)),
    outdir: OUTPUT,
    bundle: true,
    minify: true,
    format: "esm",
    target: ["chrome108", "firefox121", "safari16"],
    banner: { js: "/* The licences of the bundled libraries are in licenses.txt. */" },
    metafile: true,
  });
  for (const file of ["index.html", "icon.svg"]) copyFileSync(join("viewer", file), join(OUTPUT, file));
  copyFileSync(COUNTRIES, join(OUTPUT, "countries.json"));
  writeFileSync(LICENSES, licensesOf([...Object.keys(metafile.inputs), COUNTRIES]));
}

function licensesOf(inputs: readonly string[]): string {
  const packages = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return Array.from(packages, (folder) => {
    const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const file = readdirSync(folder).find((candidate) => /^licen[cs]e/i.test(candidate));
    return `${name} (${license})\n\n${file ? readFileSync(join(folder, file), "utf8") : ""}`;
  }).join("\n\n");
}
