import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { test } from "vitest";

/** Folders of outside data, named by the environment. */
const FOLDERS = { corpus: "SKYQUILT_CORPUS", schemas: "SKYQUILT_SCHEMAS", clients: "SKYQUILT_CLIENTS" };

export const corpus = (...path) => resolve(process.env.SKYQUILT_CORPUS ?? "", ...path);
export const schemas = (...path) => resolve(process.env.SKYQUILT_SCHEMAS ?? "", ...path);
/** A program in a conda environment that has gdal, owslib and pystac-client, newer than Debian's. */
export const newer = (program) => resolve(process.env.SKYQUILT_CLIENTS ?? "", "bin", program);

export function findProgram(name) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return folders.flatMap((folder) => [join(folder, name), join(folder, `${name}.exe`)]).find(existsSync);
}

/** Why a need is not met, if it is not. A need is one of those folders, a path, or a program's name. */
export function lack(need) {
  if (need.startsWith("/")) return existsSync(need) ? undefined : `there is no ${need}`;
  if (!(need in FOLDERS)) return findProgram(need) ? undefined : `${need} is not installed`;
  return existsSync(process.env[FOLDERS[need]] ?? "") ? undefined : `${FOLDERS[need]} names no folder`;
}

/** A `test` that skips, with the reason in its name, unless every need is met. */
export function testNeeding(...needs) {
  const reason = needs.map(lack).find(Boolean);
  return (name, body, timeout?) => (reason ? test.skip(`${name} (${reason})`, body) : test(name, body, timeout));
}
