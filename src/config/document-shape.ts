import { section, sections, shape } from "./fields.js";
import { base, catalog, globals, group } from "./settings/tables.js";

export const catalogConfig = shape({
  globals: section("Globals", globals, "Settings for every catalog and group that does not say otherwise."),
  catalogs: sections("Catalog", catalog, "A folder of imagery, served as one layer."),
  groups: sections("MultiCatalog", group, "Several catalogs or groups, served as one layer."),
});

/** The whole file, for the schema and the reference page. */
export const wholeDocument = shape({
  ...base.fields,
  catalogConfig: section(
    "CatalogConfig",
    catalogConfig,
    "The layers. If it is left out, catalogs.xml beside the file is read.",
  ),
});
