import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { afterAll } from "vitest";
import { digestOf } from "../../released/site.js";
import { lonLatAt, NORTH, WEST } from "../../support/places.js";
import { DAYS, SIDE } from "./support.js";

const ASSETS = { blue: "B02", green: "B03", red: "B04", nir: "B08", swir16: "B11", scl: "SCL" };

/** One for each of the made-up scenes in `cog`, as Earth Search describes them. The later, the cloudier. */
export function stacItems(base) {
  return DAYS.map((day, i) => {
    const id = `S2B_T10SEE_${day.replaceAll("-", "")}T185919_L2A`;
    const assets = Object.entries(ASSETS).map(([key, file]) => {
      const size = ["swir16", "scl"].includes(key) ? 20 : 10;
      const samples = key === "scl" ? { data_type: "uint8" } : { data_type: "uint16", scale: 0.0001, offset: -0.1 };
      const asset = {
        href: `${base}/${id}/${file}.tif`,
        type: "image/tiff; application=geotiff; profile=cloud-optimized",
        roles: ["data"],
        "raster:bands": [{ nodata: 0, ...samples }],
        "proj:shape": [(10 * SIDE) / size, (10 * SIDE) / size],
        "proj:transform": [size, 0, WEST, 0, -size, NORTH],
      };
      return [key, asset];
    });
    return {
      ...{ type: "Feature", stac_version: "1.0.0", id, collection: "sentinel-2", links: [] },
      bbox: [...lonLatAt(0, 10 * SIDE), ...lonLatAt(10 * SIDE, 0)],
      properties: { datetime: `${day}T19:05:00Z`, "proj:epsg": 32610, "eo:cloud_cover": 10 * i },
      assets: Object.fromEntries(assets),
    };
  });
}

/**
 * Call at the top of a test file. Each site serves a folder on loopback, and before that its `documents`: JSON, a URL
 * to redirect to, a status, or a function of the URL that gives one of those.
 */
export function sites() {
  const started = [];
  afterAll(() => {
    for (const server of started) server.close().closeAllConnections();
  });
  return async (folder) => {
    const site = { url: "", requests: [] as string[], documents: {} };
    const server = createServer(({ url, headers }, response) => {
      site.requests.push(url);
      const asked = new URL(url, site.url);
      const [given, file] = [site.documents[asked.pathname], join(folder, asked.pathname)];
      const document = typeof given === "function" ? given(asked) : given;
      if (typeof document === "string") return response.writeHead(302, { location: document }).end();
      if (typeof document === "number") return response.writeHead(document).end();
      if (!document && !existsSync(file)) return response.writeHead(404).end();
      const bytes = document ? Buffer.from(JSON.stringify(document)) : readFileSync(file);
      const [, first, last] = /(\d+)-(\d+)/.exec(headers.range ?? "")?.map(Number) ?? [];
      const part = bytes.subarray(first, last + 1 || undefined);
      const range = headers.range && { "content-range": `bytes ${first}-${first + part.length - 1}/${bytes.length}` };
      response.writeHead(range ? 206 : 200, { etag: `"${digestOf(bytes)}"`, ...range }).end(part);
    });
    started.push(server);
    await once(server.listen(0, "127.0.0.1"), "listening");
    site.url = `http://127.0.0.1:${(server.address() as { port: number }).port}`;
    return site;
  };
}
