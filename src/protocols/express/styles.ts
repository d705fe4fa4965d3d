import { readdir, readFile, realpath } from "node:fs/promises";
import { extname, join } from "node:path";
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { packageFile } from "../../base/package-files.js";
import type { Settings } from "../../config/settings/tables.js";
import { contains } from "../../io/local-store.js";
import { sendDocument } from "../shared/answer.js";
import type { Call } from "./call.js";
import { normalPath } from "./subject.js";

const BUILT_IN = ["default", "simple"];
const TYPES: Readonly<Record<string, string>> = {
  ".xsl": "text/xsl",
  ".xml": "text/xml",
  ".html": "text/html",
  ".css": "text/css",
  ".js": "text/javascript",
  ".png": "image/png",
  ".gif": "image/gif",
  ".jpg": "image/jpeg",
  ".svg": "image/svg+xml",
};

export async function styleNames({ http: { styles } }: Settings): Promise<string[]> {
  const entries = styles ? await readdir(styles, { withFileTypes: true }).catch(() => []) : [];
  const own = entries.filter(
    (entry) => !entry.name.startsWith(".") && (entry.isDirectory() || entry.name.endsWith(".xsl")),
  );
  return [...new Set([...BUILT_IN, ...own.map(({ name }) => name).sort()])];
}

/** The site's own sheet of that name, or else ours. */
export async function getStyle({ engine, query, reply }: Call): Promise<FastifyReply> {
  const own = await ownSheet(engine.state.settings, normalPath(query.text("style") ?? "default"));
  return sendDocument(reply, { type: TYPES[".xsl"], body: own ?? (await readFile(packageFile("data/browse.xsl"))) });
}

export async function ownSheet(settings: Settings, style: string): Promise<Buffer | undefined> {
  for (const path of [style, `${style}.xsl`, `${style}/browse.xsl`, `${style}/view.xsl`]) {
    const body = path.endsWith(".xsl") && (await siteFile(settings, path));
    if (body) return body;
  }
  return undefined;
}

/** What the site's own sheets refer to. */
export async function getStyleAsset({ engine, reply }: Call, path: string): Promise<FastifyReply> {
  const type = TYPES[extname(path).toLowerCase()];
  const body = type && (await siteFile(engine.state.settings, normalPath(path)));
  if (!body) throw new SkyquiltError("not-found", `No style has a file ${quote(path)}.`);
  return sendDocument(reply, { type, body });
}

async function siteFile({ http: { styles } }: Settings, path: string): Promise<Buffer | undefined> {
  if (!styles || /(^|\/)\.|:/.test(path)) return undefined;
  try {
    const [folder, file] = await Promise.all([realpath(styles), realpath(join(styles, path))]);
    return contains(folder, file) ? await readFile(file) : undefined;
  } catch {
    return undefined;
  }
}
