import { join } from "node:path";
import { expect } from "vitest";
import { getCrs } from "../../src/geo/crs.js";
import { browsers } from "../support/browser.js";
import { gdalwarp } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference } from "../support/pictures.js";
import { lonLatAt } from "../support/places.js";
import { eventually } from "../support/server.js";
import { KEY, site } from "./site.js";

const here = site();
const open = browsers();
const [SIDE, ZOOM] = [128, 17];
const CENTRE = lonLatAt(150, 100);
const LEAFLET = {
  files: ["leaflet/dist/leaflet.js", "leaflet/dist/leaflet.css"],
  before:
    "const map = L.map('map', { zoomControl: false, attributionControl: false, fadeAnimation: false, zoomAnimation: false })",
  after: `map.setView([${CENTRE.toReversed()}], ${ZOOM}, { animate: false })`,
};
/** By the viewer's names for them: what makes a map, and what moves it to the middle of the imagery. */
const LIBRARIES = {
  Leaflet: LEAFLET,
  "Esri Leaflet": { ...LEAFLET, files: [...LEAFLET.files, "esri-leaflet/dist/esri-leaflet.js"] },
  OpenLayers: {
    files: ["ol/dist/ol.js"],
    before: "const map = new ol.Map({ target: 'map', controls: [], view: new ol.View() })",
    after: `map.setView(new ol.View({ center: ol.proj.fromLonLat([${CENTRE}]), zoom: ${ZOOM} }))`,
  },
  MapLibre: {
    files: ["maplibre-gl/dist/maplibre-gl.js"],
    before:
      "const map = new maplibregl.Map({ container: 'map', attributionControl: false, style: { version: 8, sources: {}, layers: [] } }); await map.once('load')",
    // Its zooms are those of tiles of 512 pixels.
    after: `map.jumpTo({ center: [${CENTRE}], zoom: ${ZOOM - 1} })`,
  },
};

testNeeding("chromium", "gdalwarp")(
  "each snippet of the viewer draws a keyed layer in its library, in the right place",
  async () => {
    const { url, root } = here;
    const { page: viewer, shows } = await open(url, `${url}/?key=${KEY}#layer=keyed`);
    await shows("the layer", (colours) => colours.length > 100);
    await viewer.click("#connect");
    const half = (SIDE * Math.PI * 6378137) / 2 ** (ZOOM + 8);
    const [x, y] = getCrs("EPSG:3857").fromWgs84(...CENTRE);
    const truth = await gdalwarp(
      root,
      join(root, "photo/a.tif"),
      "EPSG:3857",
      [x - half, y - half, x + half, y + half],
      SIDE,
      SIDE,
    );
    for (const [name, { files, before, after }] of Object.entries(LIBRARIES)) {
      await viewer.getByRole("button", { name, exact: true }).click();
      const snippet = await viewer.textContent("#recipe pre");
      // Another origin than the server's.
      const { page } = await open(url, `${url.replace("127.0.0.1", "localhost")}/healthz`, {
        width: SIDE,
        height: SIDE,
      });
      await page.setContent(`<body style="margin:0"><div id="map" style="width:${SIDE}px;height:${SIDE}px"></div>`);
      for (const file of files)
        await page[file.endsWith(".css") ? "addStyleTag" : "addScriptTag"]({ path: `node_modules/${file}` });
      await page.evaluate(`(async () => { ${before};\n${snippet}\n${after}; })()`);
      // Leaflet puts a map on whole pixels.
      await eventually(
        `${name} shows the imagery`,
        async () => {
          const shown = await decode(await page.screenshot());
          return meanDifference(shown, truth) < 6 && displacement(shown, truth) < 1;
        },
        15_000,
      );
      await page.close();
    }
    expect(await viewer.locator("#recipe-tabs button").count()).toBe(Object.keys(LIBRARIES).length + 2);
  },
);
