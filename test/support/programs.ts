import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";

/** The one that Debian's packages are for. */
export const PYTHON = process.platform === "linux" ? "/usr/bin/python3" : "python3";
export const BIN = fileURLToPath(new URL("../../dist/cli/main.js", import.meta.url));

/** Never throws for an exit code. */
export function attempt(program, words, options = {}) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    const settings = { maxBuffer: 2 ** 28, timeout: 100_000, ...options };
    execFile(program, words.map(String), settings, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout: String(stdout), stderr: String(stderr) }),
    );
  });
}

/** Returns what the program printed, and throws if it failed. */
export async function run(program, ...words) {
  const { code, stdout, stderr } = await attempt(program, words.flat());
  if (code !== 0) throw new Error(`${program} ${words.flat().join(" ")} ended with ${code}: ${stderr}`);
  return stdout;
}

/** The built command line. */
export const skyquilt = (...words) => attempt(process.execPath, [BIN, ...words]);
