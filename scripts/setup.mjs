// Installs and builds whatever is missing. Plain JavaScript, because it runs before any compiler is installed.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

/** @param {string} path */
const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @param {string[]} words */
function npm(...words) {
  const { status } = spawnSync(process.execPath, [process.env.npm_execpath ?? "", ...words], { stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

// `npm ci` ends with the `prepare` script, which builds.
if (modifiedAt("node_modules/.package-lock.json") < modifiedAt("package-lock.json")) npm("ci", "--include=dev");
else npm("run", "--silent", "build");
