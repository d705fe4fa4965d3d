import type { Coordinate } from "ol/coordinate.js";
import type OlMap from "ol/Map.js";
import Overlay from "ol/Overlay.js";
import { chart } from "./chart.js";
import { byId, make, showCard } from "./dom.js";
import { moved, WGS84 } from "./projections.js";
import type { Scene } from "./scene.js";
import { fetchJson, type PointAnswer, wmsLink } from "./service.js";
import { askValues } from "./values.js";

interface Found {
  readonly features: readonly {
    properties: { file: string; column: number; row: number; values: (number | string)[] } & Partial<
      Record<string, string>
    >;
  }[];
}

/** Tells which file lies at a point, and its values there, now and through time. */
export class Inspector {
  /** In degrees. */
  point: Coordinate | undefined;
  private readonly marker: Overlay = new Overlay({
    element: make("div", { className: "marker" }),
    positioning: "center-center",
    stopEvent: false,
  });
  private latest = 0;

  constructor(map: OlMap, onClose: () => void) {
    map.addOverlay(this.marker);
    byId("info").addEventListener("close", () => {
      this.close();
      onClose();
    });
  }

  close(): void {
    this.latest++;
    this.point = undefined;
    this.marker.setPosition(undefined);
    byId<HTMLDialogElement>("info").open = false;
  }

  async inspect(scene: Scene, [x, y]: Coordinate): Promise<void> {
    const turn = ++this.latest;
    const { layer, projection, finest, selection } = scene;
    const { style, ...chosen } = selection;
    const point = moved([x, y], projection, WGS84);
    this.point = point;
    const box = [x - finest, y - finest, x + finest, y + finest];
    const question = {
      query_layers: layer.name,
      x: 0,
      y: 0,
      info_format: "application/json",
      styles: style,
      ...chosen,
    };
    const { features } = await fetchJson<Found>(
      wmsLink("GetFeatureInfo", layer.name, projection.getCode(), box, [1, 1], question),
    );
    if (turn !== this.latest) return;
    const found = features.at(0)?.properties;
    const rows = found
      ? [
          ["Date", found.date],
          ["Value", found.value],
          ["Class", found.class],
          ["Column, row", `${found.column}, ${found.row}`],
          ...found.values.map((value, band) => [found[`band_${band + 1}_name`] ?? `Band ${band + 1}`, value]),
        ].filter(([, value]) => value !== undefined)
      : [];
    const series = make("div", {});
    showCard("info");
    byId("info-content").replaceChildren(
      make("h3", {}, found?.scene ?? found?.file ?? "No imagery here"),
      ...scene
        .describe([x, y])
        .split("\n")
        .map((line) => make("small", {}, line)),
      series,
      make("dl", {}, ...rows.flatMap(([name, value]) => [make("dt", {}, String(name)), make("dd", {}, String(value))])),
    );
    this.marker.setPosition([x, y]);
    if (point && (layer.map?.dates.length ?? 0) > 1) series.append(...(await seriesAt(scene, point)));
  }
}

/** Of every date, whichever the map shows. */
async function seriesAt(scene: Scene, [lon, lat]: Coordinate): Promise<HTMLElement[]> {
  const more = { lon, lat, series: "true", time: undefined, pixel_selection: undefined };
  const { band_names, series = [] } = await askValues<PointAnswer>(scene, "point", more);
  const curves = band_names.map((name, band) => ({
    name,
    points: series.map(({ date, values }) => [Date.parse(date), values[band]] as const),
  }));
  const describeX = (time: number): string => series.find(({ date }) => Date.parse(date) === time)?.date ?? "";
  return series.length > 1 ? [chart(curves, { title: "Values through time", kind: "dots", describeX })] : [];
}
