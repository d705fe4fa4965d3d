import { posix } from "node:path";
import type { FastifyReply } from "fastify";
import { type Content, type Markup, tag } from "../../base/xml-writer.js";
import { propertiesFileOf } from "../../catalog/index/properties.js";
import { browsableCatalogs, isScanned } from "../../layers/layers.js";
import { runTask } from "../shared/answer.js";
import { publicAddress } from "../shared/public-url.js";
import type { RequestContext } from "../shared/request-context.js";
import { georegion, imageDetails, propertyWriter, srsOf } from "./attributes.js";
import { browsePage } from "./browse-pages.js";
import type { Call } from "./call.js";
import { LONG_LIST, sendEnvelope } from "./envelope.js";
import { type ListedItem, listFolder } from "./folder.js";
import { jpipPorts } from "./jpip-port.js";
import { styleNames } from "./styles.js";
import { extentOf, findSubject, itemIn, MOSAIC_ITEM, mosaicSubject } from "./subject.js";

/** A longer list is written as it is read, so that the main thread is held for a few milliseconds at a time. */
const PAGE = 500;

export async function browse(call: Call): Promise<FastifyReply> {
  const { query, context } = call;
  if (call.wantsPage) return browsePage(call);
  if (itemIn(query)) return sendEnvelope(call, await imageDetails(call, findSubject(query, context)));
  return query.text("cat") ? sendFolder(call) : sendEnvelope(call, await catalogList(call));
}

async function catalogList(call: Call): Promise<Content> {
  const { state } = call.context;
  await call.engine.measure(call.context.listedLayers(), state);
  const chosen = propertyWriter(call, "cat");
  const catalogs = call.context.listedLayers().map((layer) => {
    const mosaic = isScanned(layer, state) ? mosaicSubject(layer, state) : undefined;
    return tag(
      "Item",
      { georgn: mosaic && georegion(mosaic), name: layer.name, srs: mosaic && srsOf(mosaic) },
      chosen(layer.properties),
    );
  });
  const styles = (await styleNames(state.settings)).map((name) => tag("Item", { name }));
  return [tag("ContentList", { type: "catalog" }, catalogs), tag("ContentList", { type: "style" }, styles)];
}

async function sendFolder(call: Call): Promise<FastifyReply> {
  const { state } = call.engine;
  const { layer, folder, folders, count, filesAt } = await listFolder(call);
  const chosen = propertyWriter(call, "item");
  const pageAt = (first: number): Promise<Markup[]> => itemTags(call, filesAt(first, first + PAGE));
  async function* laterPages(): AsyncGenerator<string> {
    for (let first = PAGE; first < count; first += PAGE) {
      await new Promise(setImmediate);
      yield (await pageAt(first)).map(({ text }) => text).join("");
    }
  }
  const isLong = count > PAGE;
  const images = [...(await pageAt(0)), isLong && LONG_LIST];
  const showsMosaic = !folder && (browsableCatalogs(layer).length < layer.catalogs.length || layer.catalogs.length > 1);
  const mosaic = showsMosaic ? mosaicSubject(layer, state) : undefined;
  if (mosaic)
    images.unshift(
      tag("Item", { georgn: georegion(mosaic), id: MOSAIC_ITEM, name: MOSAIC_ITEM, srs: srsOf(mosaic) }, chosen([])),
    );

  const subfolders = folders.map((name) => tag("Item", { id: posix.join(folder, name), name }));
  const contents = tag(
    "Catalog",
    { name: layer.name },
    propertyWriter(call, "cat")(layer.properties),
    tag(
      "Folder",
      { name: `/${folder}` },
      tag("ContentList", { type: "image" }, images),
      subfolders.length > 0 && tag("ContentList", { type: "folder" }, subfolders),
    ),
  );
  return sendEnvelope(call, contents, isLong ? laterPages() : undefined);
}

async function itemTags(call: Call, files: readonly ListedItem[]): Promise<Markup[]> {
  const [chosen, jpipRoot] = [propertyWriter(call, "item"), jpipRootOf(call)];
  const described = files.filter(({ item }) => propertiesFileOf(item));
  const wanted = described.map(({ catalog, item }) => ({ catalog, path: item.path }));
  const found = wanted.length > 0 ? await runTask(call.engine, call.reply, "describeItems", wanted) : [];
  const properties = new Map(described.map((file, i) => [file, found[i]]));
  return files.map((listed) => {
    const { path } = listed.item;
    const extent = extentOf(listed.item);
    const attributes = {
      georgn: georegion(extent),
      id: path,
      jpip: jpipUrl(jpipRoot, listed, call.context),
      name: posix.basename(path),
      srs: srsOf(extent),
    };
    return tag("Item", attributes, chosen(properties.get(listed) ?? []));
  });
}

function jpipRootOf({ engine, request }: Call): string | undefined {
  const { settings } = engine.state;
  if (settings.globals.jpipRoot) return settings.globals.jpipRoot.replace(/\/+$/, "");
  const port = settings.jpip?.enabled && (settings.jpip.port || jpipPorts.get(engine));
  if (!port) return undefined;
  return `http://${publicAddress(request, settings).host.replace(/:\d+$/, "")}:${port}`;
}

function jpipUrl(root: string | undefined, { catalog, item }: ListedItem, context: RequestContext): string | undefined {
  if (!root || !item.header.storage.format.includes("JPEG 2000")) return undefined;
  return context.link([root, ...[catalog, ...item.path.split("/")].map(encodeURIComponent)].join("/"));
}
