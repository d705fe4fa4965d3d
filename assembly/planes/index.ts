export { copyPlane, pictureToPlanes } from "./convert";
export { encodeSlice } from "./jpeg";
export { packColumns, scalePlane } from "./scale";
export { buildTables, tablesBytes } from "./tables";
