import { posix } from "node:path";
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { type Content, tag } from "../../base/xml-writer.js";
import type { ListedItem } from "../../engine/tasks/listing.js";
import { browsableCatalogs, isScanned } from "../../layers/layers.js";
import { runTask } from "../shared/answer.js";
import { publicAddress } from "../shared/public-url.js";
import type { RequestContext } from "../shared/request-context.js";
import { georegion, imageDetails, propertyWriter, srsOf } from "./attributes.js";
import type { Call } from "./call.js";
import { sendEnvelope } from "./envelope.js";
import { jpipPorts } from "./jpip-port.js";
import { styleNames } from "./styles.js";
import { extentOf, findSubject, itemIn, layerIn, MOSAIC_ITEM, mosaicSubject, normalPath } from "./subject.js";

export async function browse(call: Call): Promise<FastifyReply> {
  const { query, context } = call;
  if (itemIn(query)) return sendEnvelope(call, await imageDetails(call, findSubject(query, context)));
  return sendEnvelope(call, await (query.text("cat") ? folderContents(call) : catalogList(call)));
}

async function catalogList(call: Call): Promise<Content> {
  const { state } = call.engine;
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

async function folderContents(call: Call): Promise<Content> {
  const { query, engine, reply } = call;
  const { state } = engine;
  const layer = layerIn(query, call.context);
  const folder = normalPath(query.text("folder") ?? "");
  const catalogs = browsableCatalogs(layer);
  const { folders, items } = await runTask(engine, reply, "listFolder", { catalogs, folder });
  if (folder && folders.length + items.length === 0)
    throw new SkyquiltError("not-found", `The catalog ${quote(layer.name)} has no folder ${quote(folder)}.`);

  const chosen = propertyWriter(call, "item");
  const jpipRoot = jpipRootOf(call);
  const images = items.map((listed) => {
    const { path } = listed.item;
    const extent = extentOf(listed.item);
    const attributes = {
      georgn: georegion(extent),
      id: path,
      jpip: jpipUrl(jpipRoot, listed, call.context),
      name: posix.basename(path),
      srs: srsOf(extent),
    };
    return tag("Item", attributes, chosen(listed.properties));
  });
  const showsMosaic = !folder && (catalogs.length < layer.catalogs.length || layer.catalogs.length > 1);
  const mosaic = showsMosaic ? mosaicSubject(layer, state) : undefined;
  if (mosaic)
    images.unshift(
      tag("Item", { georgn: georegion(mosaic), id: MOSAIC_ITEM, name: MOSAIC_ITEM, srs: srsOf(mosaic) }, chosen([])),
    );

  const subfolders = folders.map((name) => tag("Item", { id: posix.join(folder, name), name }));
  return tag(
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
