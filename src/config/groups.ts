import { quote } from "../base/errors.js";
import type { XmlElement } from "../base/xml-reader.js";
import { type CatalogSettings, type GlobalSettings, type GroupSettings, group } from "./settings/tables.js";
import { isNamed, type ShapeReader } from "./shape-reader.js";

/** The enabled groups. Each member is an enabled catalog or group, and no group holds itself. */
export function readGroups(
  catalogConfig: XmlElement,
  reader: ShapeReader,
  globals: GlobalSettings,
  catalogs: readonly CatalogSettings[],
): GroupSettings[] {
  const declared = new Set(
    catalogConfig.children.map(({ attributes }) => attributes.find((found) => isNamed(found, "name"))?.value),
  );
  const enabled = new Set(catalogs.map(({ name }) => name));
  const groups = new Map<string, { line: number; settings: GroupSettings }>();
  for (const element of catalogConfig.children.filter((child) => isNamed(child, "MultiCatalog"))) {
    const settings = reader.read(group, element, globals);
    if (!settings.enabled || !settings.name) continue;
    if (enabled.has(settings.name))
      reader.error(element.line, `a second catalog or group is named ${quote(settings.name)}; expected each name once`);
    if (settings.members.length === 0)
      reader.error(element.line, `the group ${quote(settings.name)} is empty; expected a SubCatalog`);
    const memberNodes = element.children.filter((child) => isNamed(child, "SubCatalog"));
    const members = settings.members.flatMap((member, i) => {
      const name = member.name ?? member.text;
      if (!name || !member.enabled) return [];
      if (!declared.has(name))
        reader.error(memberNodes[i].line, `SubCatalog is ${quote(name)}; expected the name of a catalog or group`);
      return [name];
    });
    enabled.add(settings.name);
    groups.set(settings.name, { line: element.line, settings: { ...settings, members } });
  }

  for (const [name, { line, settings }] of groups) {
    const reached = new Set(settings.members);
    for (const member of reached) for (const next of groups.get(member)?.settings.members ?? []) reached.add(next);
    if (reached.has(name)) reader.error(line, `the group ${quote(name)} holds itself; expected only other layers`);
  }
  return [...groups.values()].map(({ settings }) => ({
    ...settings,
    members: settings.members.filter((name) => enabled.has(name)),
  }));
}
