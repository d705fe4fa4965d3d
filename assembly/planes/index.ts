export { copyPlane, pictureToPlanes } from "./convert";
export { encodeBand } from "./jpeg";
export { packColumns, scalePlane } from "./scale";
export { buildTables, tablesBytes } from "./tables";
