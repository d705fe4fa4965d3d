import type { Cutline } from "../../geo/cutline.js";
import {
  attribute,
  content,
  ignored,
  optionalSection,
  REQUIRED,
  type Settled,
  section,
  sections,
  shape,
} from "../fields.js";
import { boolean, matching } from "../values.js";
import { accessFields } from "./access.js";
import { deliveryFields } from "./deliveries.js";
import { diskCache } from "./disk-cache.js";
import { imageryFields } from "./imagery.js";
import { jpipFields } from "./jpip.js";
import { placingFields } from "./placing.js";
import { catalogOnlyFields, globalOnlyFields, publishingFields } from "./publishing.js";
import { readingFields } from "./reading.js";
import { bandFields, scenesField } from "./scenes.js";
import { seamFields } from "./seams.js";
import { basemap, http, imageManager, log } from "./server.js";
import { pathField, sourceFields } from "./sources.js";
import { stacField } from "./stac.js";
import { stylesField } from "./styles.js";
import { ownLayerFields, serviceFields } from "./wms.js";

const layerName = matching(/^(?!\.+$)[^,/\\\p{Cc}]{1,200}$/u, "a name with no comma or slash");

const inheritedFields = {
  ...sourceFields,
  ...deliveryFields,
  ...seamFields,
  recognisesScenes: scenesField,
  ...imageryFields,
  ...placingFields,
  ...publishingFields,
  ...catalogOnlyFields,
  ...accessFields,
};

export const globals = shape({ ...inheritedFields, ...globalOnlyFields, ...serviceFields });

export const catalog = shape({
  name: attribute("name", layerName, REQUIRED, "The layer's name. A leading dot hides it from listings."),
  enabled: attribute("enabled", boolean, true, "Whether the catalog is loaded."),
  path: pathField,
  stac: stacField,
  ...inheritedFields,
  ...bandFields,
  styles: stylesField,
  ...ownLayerFields,
});

export const member = shape(
  {
    name: attribute("name", layerName, undefined, "A catalog or another group."),
    text: content(layerName, undefined, "The name, if it is not given as an attribute."),
    enabled: attribute("enabled", boolean, true, "Whether the member is drawn."),
  },
  ({ name, text }) => ((name ?? text) ? undefined : "there is no name; expected that of a catalog or group"),
);

export const group = shape({
  name: attribute("name", layerName, REQUIRED, "The layer's name. A leading dot hides it from listings."),
  enabled: attribute("enabled", boolean, true, "Whether the group is loaded."),
  members: sections("SubCatalog", member, "A member. The first is drawn on top."),
  groupMergeRule: ignored("BufferMergeRule", "each member of a group is drawn by its own rule"),
  ...publishingFields,
  ...ownLayerFields,
});

/** The elements beside `CatalogConfig`. */
export const base = shape({
  diskCache: section("DiskCache", diskCache, "Where the server writes, and which caches are on."),
  imageManager: section("ImageManager", imageManager, "Threads and memory."),
  http: section("Http", http, "How clients reach the server."),
  basemap: optionalSection("Basemap", basemap, "XYZ tiles for the viewer to show beneath the imagery."),
  mirrors: ignored("Mirrors", "give every server the same config file and imagery instead"),
  ...readingFields,
  ...jpipFields,
  log: section("Log", log, "The log, on standard error."),
});

/** With `Stac`, its `path` is that catalog's. */
export type CatalogSettings = Settled<typeof catalog> & {
  /** What the `Clip` file holds. */
  readonly cutline?: Cutline;
  /** What the `Cutlines` file holds, by the names that it gives, in lower case. */
  readonly cutlines?: Readonly<Record<string, Cutline>>;
  /** Set once a scan has found scenes that have dates of their own. */
  readonly hasSceneDates?: boolean;
};
/** Its `members` are the names of those that are enabled, the top one first. */
export type GroupSettings = Omit<Settled<typeof group>, "members"> & { readonly members: readonly string[] };
export type GlobalSettings = Settled<typeof globals>;
type BaseSettings = Settled<typeof base>;

/** Plain data, with every default filled in. */
export interface Settings extends BaseSettings {
  readonly diskCache: BaseSettings["diskCache"] & { readonly root: string };
  readonly globals: GlobalSettings;
  /** Those that are enabled. */
  readonly catalogs: readonly CatalogSettings[];
  readonly groups: readonly GroupSettings[];
}
