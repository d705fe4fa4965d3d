import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import type { CatalogSettings } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** Each `Terrain` names an enabled catalog that has none of its own. One in `Globals` does not apply to a terrain. */
export function withCheckedTerrains(
  catalogs: readonly CatalogSettings[],
  catalogConfig: XmlElement,
  reader: ShapeReader,
): CatalogSettings[] {
  const terrainIn = (parent: XmlElement | undefined): XmlElement | undefined =>
    parent?.children.find((child) => isNamed(child, "Terrain"));
  const ownOf = (name: string): XmlElement | undefined =>
    terrainIn(
      catalogConfig.children.find(
        (child) =>
          isNamed(child, "Catalog") && child.attributes.some((one) => isNamed(one, "name") && one.value === name),
      ),
    );
  const shared = terrainIn(catalogConfig.children.find((child) => isNamed(child, "Globals")));
  const terrains = new Set(catalogs.map(({ terrain }) => terrain));
  const names = new Set(catalogs.map(({ name }) => name));
  const said = new Set<XmlElement | undefined>();
  return catalogs.map((catalog) => {
    const { name, terrain } = catalog;
    if (!terrain) return catalog;
    const own = ownOf(name);
    if (!own && terrains.has(name)) return { ...catalog, terrain: "" };
    const expected = !names.has(terrain)
      ? "the name of an enabled catalog"
      : ownOf(terrain)?.text && "a catalog that has no Terrain of its own";
    const element = own ?? shared;
    if (expected && !said.has(element))
      reader.error((element ?? catalogConfig).line, `Terrain is ${quote(terrain)}; expected ${expected}`);
    said.add(element);
    return catalog;
  });
}
