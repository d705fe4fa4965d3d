import type { Selection } from "./appearance.js";
import { byId, copy, make } from "./dom.js";
import type { Scene } from "./scene.js";
import { type Edges, KEYS, link } from "./service.js";

type Step = readonly [instruction: string, text: string];

function recipesFor(base: string, layer: string, selection: Selection, bounds: Edges): Record<string, Step[]> {
  const tiles = `${base}/tiles/${encodeURIComponent(layer)}`;
  const chosen = (ending: string, format?: string): string => link(tiles + ending, { format, ...selection });
  const [xyz, wms, wmts] = [
    chosen("/{z}/{x}/{y}.png"),
    link(`${base}/wms`),
    link(`${base}/wmts/1.0.0/WMTSCapabilities.xml`),
  ];
  const service = `${base}/arcgis/rest/services/${encodeURIComponent(layer)}/ImageServer`;
  const token = new URL(link(service)).searchParams.get("key") ?? undefined;
  const renderingRule = selection.style && { rasterFunction: selection.style };
  const [west, south, east, north] = bounds.map((edge) => Number(edge.toFixed(6)));
  const quoted = (value: unknown, indent?: number): string =>
    JSON.stringify(value, undefined, indent).replaceAll("<", "\\u003c");
  return {
    QGIS: [
      ["Layer › Add Layer › Add WMS/WMTS Layer › New, with this URL", wmts],
      ["Or as WMS, in any coordinate system", wms],
      ["Or under XYZ Tiles › New Connection", xyz],
      ["The values: Layer › Add Layer › Add WCS Layer › New", link(`${base}/wcs`)],
    ],
    ArcGIS: [
      ["Pro: Insert › Connections › Server › New WMTS Server", wmts],
      ["Or New WMS Server", wms],
      ["Or Add Data › From Path, as an image service", service],
      ["Online: Add › Add layer from URL, as a tile layer", chosen("/{level}/{col}/{row}.png")],
    ],
    Leaflet: [
      [
        "With a map named map",
        `const bounds = [[${south}, ${west}], [${north}, ${east}]];\nL.tileLayer(${quoted(chosen("/{z}/{x}/{y}{r}.jpgpng"))}, {\n  bounds,\n  maxZoom: 24,\n}).addTo(map);\nmap.fitBounds(bounds);`,
      ],
    ],
    "Esri Leaflet": [
      [
        "With a map named map",
        `L.esri.imageMapLayer(${quoted({ url: service, renderingRule, token }, 2)}).addTo(map);\nmap.fitBounds([[${south}, ${west}], [${north}, ${east}]]);`,
      ],
    ],
    OpenLayers: [
      [
        "With a map named map",
        `const source = new ol.source.TileJSON({\n  url: ${quoted(chosen(".json", "jpgpng"))},\n});\nmap.addLayer(new ol.layer.Tile({ source }));\nmap.getView().fit(ol.proj.transformExtent([${west}, ${south}, ${east}, ${north}], "EPSG:4326", "EPSG:3857"));`,
      ],
    ],
    MapLibre: [
      [
        "Once the map has loaded",
        `map.addSource("imagery", {\n  type: "raster",\n  url: ${quoted(chosen(".json", "jpgpng"))},\n  tileSize: 256,\n});\nmap.addLayer({ id: "imagery", type: "raster", source: "imagery" });\nmap.fitBounds([${west}, ${south}, ${east}, ${north}]);`,
      ],
    ],
  };
}

export function showRecipes(base: string, { layer: { name, title }, selection }: Scene, bounds: Edges): void {
  const dialog = byId<HTMLDialogElement>("recipes");
  const tabs = Object.entries(recipesFor(base, name, selection, bounds)).map(([client, steps]) => {
    const tab = make("button", { type: "button" }, client);
    tab.onclick = () => {
      for (const other of tabs) other.setAttribute("aria-pressed", String(other === tab));
      byId("recipe").replaceChildren(...steps.flatMap(stepElements));
    };
    return tab;
  });
  byId("recipes-title").textContent = `Use ${title}`;
  byId("recipe-tabs").replaceChildren(...tabs);
  byId("recipes-key").hidden = KEYS.length === 0;
  tabs[0].click();
  dialog.showModal();
}

function stepElements([instruction, text]: Step): HTMLElement[] {
  const button = make("button", { type: "button" }, "Copy");
  button.onclick = async () => {
    button.textContent = (await copy(text)) ? "Copied" : "Select it to copy";
  };
  return [make("p", { className: "step" }, instruction, button), make("pre", {}, text)];
}
