import { arcgis } from "./arcgis/routes.js";
import { express } from "./express/routes.js";
import { ogcApi } from "./ogc-api/routes.js";
import type { Protocol } from "./shared/protocol.js";
import { stac } from "./stac/routes.js";
import { tiles } from "./tiles/routes.js";
import { values } from "./values/routes.js";
import { viewer } from "./viewer/routes.js";
import { wcs } from "./wcs/routes.js";
import { wms } from "./wms/routes.js";
import { wmts } from "./wmts/routes.js";

/** A request is counted under the first whose paths it matches. JPIP has a listener of its own. */
export const PROTOCOLS: readonly Protocol[] = [tiles, wms, wmts, express, arcgis, wcs, ogcApi, stac, values, viewer];
