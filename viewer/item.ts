// Lets browse's picture of an item be zoomed and panned.
import Zoom from "ol/control/Zoom.js";
import { defaults as defaultInteractions } from "ol/interaction/defaults.js";
import OlMap from "ol/Map.js";
import View from "ol/View.js";
import { byId } from "./dom.js";
import { imageTiles } from "./image-tiles.js";

const { cat = "", path = "", width, height } = byId("item").dataset;
const { projection, extent, tiles } = imageTiles(cat, { path, width: Number(width), height: Number(height) });
const view = new View({
  projection,
  extent,
  constrainOnlyCenter: true,
  enableRotation: false,
  minResolution: 1 / 16,
  maxResolution: Math.max(1, extent[2], -extent[1]) / 128,
});
const interactions = defaultInteractions({ altShiftDragRotate: false, pinchRotate: false });
view.fit(extent, {
  size: new OlMap({ target: "item", controls: [new Zoom()], interactions, layers: [tiles], view }).getSize(),
});
