import { readFile } from "node:fs/promises";
import type { FastifyInstance, FastifyReply } from "fastify";
import { hashOf } from "../../base/hash.js";
import { packageFile } from "../../base/package-files.js";
import type { Settings } from "../../config/settings/tables.js";
import type { Engine } from "../../engine/engine.js";
import { shapeOfBox } from "../../geo/shapes.js";
import { browsableChoices } from "../../layers/layers.js";
import { atTime } from "../../layers/selection.js";
import { JSON_TYPE, type RouteRequest, refusingInText, runTask, sendDocument, sendJson } from "../shared/answer.js";
import { sendLegend } from "../shared/legend.js";
import { checkBox } from "../shared/limits.js";
import type { Protocol } from "../shared/protocol.js";
import { publicUrl } from "../shared/public-url.js";
import { RequestContext } from "../shared/request-context.js";
import { layerList } from "./layer-list.js";

const MOST_FOOTPRINTS = 2000;
const SCRIPT = "text/javascript; charset=UTF-8";
const ASSETS: Readonly<Record<string, string>> = {
  ...{ "main.js": SCRIPT, "item.js": SCRIPT, "status.js": SCRIPT },
  "main.css": "text/css; charset=UTF-8",
  "pages.css": "text/css; charset=UTF-8",
  "countries.json": JSON_TYPE,
  "icon.svg": "image/svg+xml",
  "licenses.txt": "text/plain; charset=UTF-8",
};

function policyFor({ basemap }: Settings): string {
  const images = `'self' data: blob: ${basemap?.url.split("/", 3).join("/") ?? ""}`.trim();
  return `default-src 'none'; script-src 'self'; style-src 'self'; img-src ${images}; connect-src 'self'; base-uri 'none'; form-action 'self'`;
}

export const viewer: Protocol = { name: "viewer", register };

function register(app: FastifyInstance, engine: Engine): void {
  const sendPage = assetSender("index.html", "text/html; charset=UTF-8");
  app.get(
    "/",
    refusingInText(engine, (request, reply) => {
      // The page's links are relative, so its own address must end in a slash.
      const [path] = request.url.split("?");
      const last = path.split("/").at(-1);
      return last
        ? reply.redirect(`./${last}/${request.url.slice(path.length)}`)
        : sendPage(request, reply.header("content-security-policy", policyFor(engine.state.settings)));
    }),
  );
  for (const [name, type] of Object.entries(ASSETS))
    app.get(`/viewer/${name}`, refusingInText(engine, assetSender(name, type)));

  app.get(
    "/layers.json",
    refusingInText(engine, async (request, reply) => {
      const context = new RequestContext(engine.state, reply);
      await engine.measure(context.listedLayers(), context.state);
      return sendJson(reply, layerList(publicUrl(request, context.state.settings), context));
    }),
  );

  app.get(
    "/layers/:layer/legend.png",
    refusingInText(engine, (request, reply) => {
      const context = new RequestContext(engine.state, reply);
      return sendLegend(engine, reply, context.requireMapLayer(request.params.layer), context);
    }),
  );

  app.get(
    "/layers/:layer/footprints.json",
    refusingInText(engine, async (request, reply) => {
      const context = new RequestContext(engine.state, reply);
      const { query } = context;
      const layer = atTime(context.requireMapLayer(request.params.layer), query.text("time"));
      const [minX, minY, maxX, maxY] = query.numbers("bbox", 4, "four numbers: west,south,east,north") ?? [
        -180, -90, 180, 90,
      ];
      const box = checkBox("bbox", query.text("bbox"), { minX, minY, maxX, maxY }, 1, 1);
      const search = { layers: browsableChoices(layer), shape: shapeOfBox(box), limit: MOST_FOOTPRINTS };
      const { items, count } = await runTask(engine, reply, "searchItems", search);
      const features = items
        .filter(({ ring }) => ring.length > 3)
        .map(({ path, period, ring }) => ({
          type: "Feature",
          properties: { file: path, date: period },
          geometry: { type: "Polygon", coordinates: [ring] },
        }));
      return sendJson(
        reply,
        { type: "FeatureCollection", complete: count === items.length, features },
        "application/geo+json",
      );
    }),
  );
}

function assetSender(
  name: string,
  type: string,
): (request: RouteRequest, reply: FastifyReply) => Promise<FastifyReply> {
  let asset: { body: string; etag: string } | undefined;
  return async ({ headers }, reply) => {
    if (!asset) {
      const body = await readFile(packageFile(`dist/viewer/${name}`), "utf8");
      asset = { body, etag: `"${hashOf(body)}"` };
    }
    reply.header("etag", asset.etag);
    return headers["if-none-match"]?.includes(asset.etag)
      ? reply.code(304).send()
      : sendDocument(reply, { type, body: asset.body });
  };
}
