import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { propertiesFileOf } from "../../catalog/index/properties.js";
import type { Shape } from "../../geo/shapes.js";
import type { StoredFile } from "../../io/file-store.js";
import { browsableChoices } from "../../layers/layers.js";
import { runTask, sendDocument } from "../shared/answer.js";
import { attachment, chunksOf, downloadRefusal, mayDownload } from "../shared/send-file.js";
import { refuseIncomplete } from "../shared/values.js";
import type { ValueCall } from "./call.js";

const MOST_ITEMS = 2000;

interface Source {
  readonly catalog: string;
  readonly file: StoredFile;
}

/** The files whose imagery meets the shape, with their sidecars. */
export async function sourcesIn(
  { engine, reply, context: { state }, layer }: ValueCall,
  shape?: Shape,
): Promise<Source[]> {
  if (!layer.choices.every(({ catalog }) => mayDownload(layer, catalog))) throw downloadRefusal(layer);
  if (browsableChoices(layer).length < layer.choices.length)
    throw new SkyquiltError("forbidden", `The files of ${quote(layer.name)} may not be listed: BrowseIndexOnly is on.`);
  if (layer.catalogs.some(({ stac }) => stac))
    throw new SkyquiltError("bad-argument", "A STAC item is no file; its own catalog links to its assets.");
  refuseIncomplete(layer, state);
  const { items, count } = await runTask(
    engine,
    reply,
    "searchItems",
    { layers: layer.choices, shape, limit: MOST_ITEMS },
    { state },
  );
  if (count > MOST_ITEMS)
    throw new SkyquiltError("bad-argument", `That area has over ${MOST_ITEMS} images; choose a smaller one.`);
  const sources = items.flatMap(({ catalog, files }) =>
    files.flatMap(({ path }) => {
      const item = state.catalog(catalog).files.item(path);
      const [{ file, sidecars }] = item.assets;
      return [file, ...sidecars.filter((one) => one.path !== propertiesFileOf(item)?.path)].map((one) => ({
        catalog,
        file: one,
      }));
    }),
  );
  return [...new Map(sources.map((source) => [`${source.catalog}/${source.file.path}`, source])).values()];
}

/** They are stored as they are, one open at a time. If one changes on the way, the download breaks off. */
export async function sendZip(
  { reply, context: { state }, layer }: ValueCall,
  sources: readonly Source[],
): Promise<FastifyReply> {
  const { ZipFile } = await import("yazl");
  const zip = new ZipFile();
  const output = zip.outputStream as Readable;
  let reading: Readable | undefined;
  async function* bytesOf({ catalog, file }: Source): AsyncGenerator<Buffer> {
    const source = await state.catalog(catalog).store.open(file);
    try {
      yield* chunksOf(source, 0, file.size);
    } finally {
      await source.close();
    }
  }
  for (const source of sources) {
    const { size, modifiedMs, path } = source.file;
    const name = `${source.catalog}/${path}`.replace(/[\\:]|^\/|^\.\.?(?=\/)/g, "_");
    zip.addReadStreamLazy(name, { size, compress: false, mtime: new Date(modifiedMs) }, (take) => {
      reading = Readable.from(output.destroyed ? [] : bytesOf(source), { objectMode: false });
      take(
        null,
        reading.on("error", (error) => output.destroy(error)),
      );
    });
  }
  zip.on("error", (error) => output.destroy(error));
  output.once("close", () => reading?.destroy());
  zip.end();
  if (reply.request.method === "HEAD") output.destroy();
  return sendDocument(reply.header("content-disposition", attachment(`${layer.name}.zip`)), {
    type: "application/zip",
    body: output,
  });
}
