import { posix } from "node:path";
import type { FastifyReply } from "fastify";
import { quote, SkyquiltError } from "../../base/errors.js";
import { type Content, tag } from "../../base/xml-writer.js";
import { browsableCatalogs, isScanned } from "../../render/layers.js";
import type { ListedItem } from "../../render/listing.js";
import { runTask } from "../answer.js";
import { publicAddress } from "../public-url.js";
import type { Visit } from "../visit.js";
import { georegion, imageDetails, propertyWriter, srsOf } from "./attributes.js";
import type { Call } from "./call.js";
import { sendEnvelope } from "./envelope.js";
import { jpipPorts } from "./jpip-port.js";
import { styleNames } from "./styles.js";
import { extentOf, findSubject, itemIn, layerIn, MOSAIC_ITEM, mosaicSubject, normalPath } from "./subject.js";

export async function browse(call: Call): Promise<FastifyReply> {
  const { query, visit } = call;
  if (itemIn(query)) return sendEnvelope(call, await imageDetails(call, findSubject(query, visit)));
  return sendEnvelope(call, await (query.text("cat") ? folderContents(call) : catalogList(call)));
}

async function catalogList(call: Call): Promise<Content> {
  const { pipelines } = call.engine;
  const chosen = propertyWriter(call, "cat");
  const catalogs = call.visit.listedLayers().map((layer) => {
    const mosaic = isScanned(layer, pipelines) ? mosaicSubject(layer, pipelines) : undefined;
    return tag(
      "Item",
      { georgn: mosaic && georegion(mosaic), name: layer.name, srs: mosaic && srsOf(mosaic) },
      chosen(layer.properties),
    );
  });
  const styles = (await styleNames(pipelines.settings)).map((name) => tag("Item", { name }));
  return [tag("ContentList", { type: "catalog" }, catalogs), tag("ContentList", { type: "style" }, styles)];
}

async function folderContents(call: Call): Promise<Content> {
  const { query, engine, reply } = call;
  const { pipelines } = engine;
  const layer = layerIn(query, call.visit);
  const folder = normalPath(query.text("folder") ?? "");
  const catalogs = browsableCatalogs(layer);
  const { folders, items } = await runTask(engine, reply, "listFolder", { catalogs, folder });
  if (folder && folders.length + items.length === 0)
    throw new SkyquiltError("not-found", `The catalog ${quote(layer.name)} has no folder ${quote(folder)}.`);

  const chosen = propertyWriter(call, "item");
  const jpipRoot = jpipRootOf(call);
  const images = items.map((listed) => {
    const { path } = listed.item.file;
    const extent = extentOf(listed.item);
    const attributes = {
      georgn: georegion(extent),
      id: path,
      jpip: jpipUrl(jpipRoot, listed, call.visit),
      name: posix.basename(path),
      srs: srsOf(extent),
    };
    return tag("Item", attributes, chosen(listed.properties));
  });
  const showsMosaic = !folder && (catalogs.length < layer.catalogs.length || layer.catalogs.length > 1);
  const mosaic = showsMosaic ? mosaicSubject(layer, pipelines) : undefined;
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
  const { settings } = engine.pipelines;
  if (settings.globals.jpipRoot) return settings.globals.jpipRoot.replace(/\/+$/, "");
  const port = settings.jpip?.enabled && (settings.jpip.port || jpipPorts.get(engine));
  if (!port) return undefined;
  return `http://${publicAddress(request, settings).host.replace(/:\d+$/, "")}:${port}`;
}

function jpipUrl(root: string | undefined, { catalog, item }: ListedItem, visit: Visit): string | undefined {
  if (!root || !item.header.storage.format.includes("JPEG 2000")) return undefined;
  return visit.link([root, ...[catalog, ...item.file.path.split("/")].map(encodeURIComponent)].join("/"));
}
