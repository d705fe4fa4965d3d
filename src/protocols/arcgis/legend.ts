import { PngEncoder } from "../../encode/png.js";
import { legendRows } from "../../pipeline/legend.js";
import { PICTURE, Raster } from "../../raster/raster.js";
import { legendOf } from "../shared/legend.js";
import type { Call } from "./call.js";
import { selectionOf } from "./selection.js";

const SIDE = 20;
const CHANNELS = [
  ["Red", "#ff0000"],
  ["Green", "#00ff00"],
  ["Blue", "#0000ff"],
];
const GREYS = [
  { label: "High", colour: "#ffffff" },
  { label: "Low", colour: "#000000" },
];

export async function legend(call: Call): Promise<object> {
  const { state } = call.context;
  const { layer } = selectionOf(call, false);
  const style = legendOf(layer, state);
  const [{ catalog, overrides, style: name }] = layer.choices;
  const bands =
    overrides?.bands ?? layer.styles.find((one) => one.name === name)?.bands ?? state.catalog(catalog).bands.shown;
  const channels = CHANNELS.map(([channel, colour], i) => ({ label: `${channel}: ${bands[i]}`, colour }));
  const rows = style ? legendRows(style) : bands.length === 3 ? channels : GREYS;
  const entries = [];
  for (const { label, colour } of rows)
    entries.push({ label, imageData: await swatch(colour), contentType: "image/png", width: SIDE, height: SIDE });
  return {
    layers: [
      { layerId: 0, layerName: layer.title, layerType: "Raster Layer", minScale: 0, maxScale: 0, legend: entries },
    ],
  };
}

async function swatch(colour: string): Promise<string> {
  using square = Raster.allocate({ x: 0, y: 0, width: SIDE, height: SIDE }, PICTURE);
  square.bytes().fill(`${colour.slice(1, 7)}ff`, "hex");
  const encoder = new PngEncoder(SIDE, SIDE, false);
  await encoder.add(square);
  return Buffer.concat(await encoder.finish()).toString("base64");
}
