export { convertBand } from "./convert";
export { coverage, pickHalf, pickRow, pickScaled, under } from "./copy";
export { halve } from "./halve";
export { hillshadeRow } from "./hillshade";
export { blankInvalid, setPlanes } from "./planes";
export { rampRow, terrainRgbRow } from "./ramp";
export { scale } from "./scale";
export { cubicRow, linearRow, widenedRow } from "./warp";
