import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { inProcessServers } from "../support/engine.js";
import { writeGeoTiff } from "../support/geotiff.js";
import { boxOf, EVERY_CACHE, flat, tileAt, UTM } from "../support/places.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const start = inProcessServers();
setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

const URLS = ["changing", "still"].flatMap((layer) => [
  `/wms?request=GetMap&version=1.1.1&layers=${layer}&srs=${UTM}&bbox=${boxOf(100, 100)}&width=9&height=9&format=image/png`,
  `/tiles/${layer}/${tileAt(50, 50, 18).path}.png`,
  `/tiles/${layer}.json`,
  `/lizardtech/iserv/getimage?cat=${layer}&item=a.tif`,
  `/lizardtech/iserv/browse?cat=${layer}`,
  `/arcgis/rest/services/${layer}/ImageServer?f=json`,
  `/stac/search?collections=${layer}`,
  "/wms?request=GetCapabilities",
  "/wmts?request=GetCapabilities&service=WMTS",
  "/wcs?request=GetCapabilities&service=WCS",
  "/layers.json",
  "/metrics",
]);

test("the states that changed files and config edits have replaced are let go", async () => {
  const home = folder();
  const write = (name, grey) => writeGeoTiff(join(home, name, "a.tif"), flat([grey, grey, grey]));
  const configWith = (edit) =>
    writeConfig(
      home,
      { changing: ["changing", `<Exclude>${edit}</Exclude>`], still: "still" },
      { caches: EVERY_CACHE },
    );
  for (const name of ["changing", "still"]) write(name, 1);
  const server = await start(configWith(0));
  const snapshot = () => server.engine.state.catalog("changing").snapshot;

  const replaced = [];
  for (let round = 0; round < 6; round++) {
    for (const url of URLS) expect((await server.get(url)).status, url).toBe(200);
    const old = new WeakRef(snapshot());
    replaced.push(new WeakRef(server.engine.state), old);
    if (round % 2) await server.reload(configWith(round));
    else write("changing", 10 + round);
    await eventually("the change is seen", () => snapshot() !== old.deref());
    await server.settled();
  }
  for (const url of URLS) await server.get(url);
  await eventually("they are collected", async () => {
    await new Promise(setImmediate);
    collectGarbage();
    return replaced.every((one) => !one.deref());
  });
});
