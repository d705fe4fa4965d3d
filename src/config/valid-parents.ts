import type { Shape } from "./fields.js";
import { base, catalog, globals, group } from "./settings/tables.js";

export const CATALOG_CONFIG = "CatalogConfig";
const CATALOG_CONFIG_SHAPES: Readonly<Record<string, Shape>> = {
  Globals: globals,
  Catalog: catalog,
  MultiCatalog: group,
};
export const CATALOG_CONFIG_NAMES: readonly string[] = Object.keys(CATALOG_CONFIG_SHAPES);

const parents = new Map<string, Set<string>>();

function note(name: string, parent: string, shape?: Shape): void {
  parents.set(name.toLowerCase(), (parents.get(name.toLowerCase()) ?? new Set<string>()).add(parent));
  if (shape) noteFields(shape, name);
}

function noteFields({ fields }: Shape, parent: string): void {
  for (const field of Object.values(fields)) {
    if (field.place !== "attribute" && field.place !== "content" && !field.whyIgnored)
      note(field.name, parent, "shape" in field ? field.shape : undefined);
  }
}

noteFields(base, "Skyquilt");
note(CATALOG_CONFIG, "Skyquilt");
for (const [name, shape] of Object.entries(CATALOG_CONFIG_SHAPES)) note(name, CATALOG_CONFIG, shape);

/** The elements in which one of that name has an effect. */
export function validParentsOf(name: string): string[] {
  return [...(parents.get(name.toLowerCase()) ?? [])];
}
