import type { XmlAttribute, XmlElement } from "../base/xml-reader.js";

const SECRET_NAME =
  /^((api|access|secret|auth)?[-_]?(keys?|tokens?)|pass(word|wd|phrase)?s?|pwd|secrets?|credentials?|access|auth(entication|ori[sz]ation)?)$/i;
const ABOUT_CATALOGS = /^(CatalogConfig|Globals|Catalog|MultiCatalog)$/i;

/**
 * The key or password in something unknown, which its writer takes to protect imagery. Express Server's base file
 * has passwords for other purposes inside its own elements, so away from catalogs only an `Access` counts there.
 */
export function secretIn(stranger: XmlElement | XmlAttribute, parent: string): XmlElement | XmlAttribute | undefined {
  if (/^Property$/i.test(parent)) return undefined;
  if (SECRET_NAME.test(stranger.name)) return stranger;
  return "children" in stranger ? secretBeneath(stranger, ABOUT_CATALOGS.test(parent)) : undefined;
}

function secretBeneath(node: XmlElement, isInCatalogs: boolean): XmlElement | XmlAttribute | undefined {
  if (/^Property$/i.test(node.name)) return undefined;
  const isAboutCatalogs = isInCatalogs || ABOUT_CATALOGS.test(node.name);
  const isSecret = ({ name }: { name: string }): boolean =>
    isAboutCatalogs ? SECRET_NAME.test(name) : /^Access$/i.test(name);
  return (
    [...node.attributes, ...node.children].find(isSecret) ??
    node.children.map((child) => secretBeneath(child, isAboutCatalogs)).find(Boolean)
  );
}

export function protectsNothing({ name }: { name: string }): string {
  return `this ${name} protects nothing; expected <Access><Key>…</Key></Access> in a Catalog or in Globals`;
}
