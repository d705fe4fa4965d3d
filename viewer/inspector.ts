import type { Coordinate } from "ol/coordinate.js";
import type OlMap from "ol/Map.js";
import Overlay from "ol/Overlay.js";
import { byId, make } from "./dom.js";
import type { Scene } from "./scene.js";
import { fetchJson, wmsLink } from "./service.js";

interface Found {
  readonly features: readonly {
    properties: { file: string; date?: string; column: number; row: number; values: (number | string)[] };
  }[];
}

/** Tells which file lies at a point, and its values there. */
export class Inspector {
  private readonly marker: Overlay = new Overlay({
    element: make("div", { className: "marker" }),
    positioning: "center-center",
    stopEvent: false,
  });
  private latest = 0;

  constructor(map: OlMap) {
    map.addOverlay(this.marker);
    byId("close-info").onclick = () => this.close();
  }

  close(): void {
    this.latest++;
    this.marker.setPosition(undefined);
    byId("info").hidden = true;
  }

  async inspect(scene: Scene, [x, y]: Coordinate): Promise<void> {
    const turn = ++this.latest;
    const { layer, projection, finest, selection } = scene;
    const box = [x - finest, y - finest, x + finest, y + finest];
    const question = { query_layers: layer.name, x: 0, y: 0, info_format: "application/json", time: selection.time };
    const { features } = await fetchJson<Found>(
      wmsLink("GetFeatureInfo", layer.name, projection.getCode(), box, [1, 1], question),
    );
    if (turn !== this.latest) return;
    const found = features.at(0)?.properties;
    const rows = found
      ? [
          ...(found.date ? [["Date", found.date]] : []),
          ["Column, row", `${found.column}, ${found.row}`],
          ...found.values.map((value, band) => [`Band ${band + 1}`, String(value)]),
        ]
      : [];
    byId("info").hidden = false;
    byId("info-content").replaceChildren(
      make("h3", {}, found?.file ?? "No imagery here"),
      ...scene
        .describe([x, y])
        .split("\n")
        .map((line) => make("small", {}, line)),
      make("dl", {}, ...rows.flatMap(([name, value]) => [make("dt", {}, name), make("dd", {}, value)])),
    );
    this.marker.setPosition([x, y]);
  }
}
