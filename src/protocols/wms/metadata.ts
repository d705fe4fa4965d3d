import { type Content, type Markup, optionalTag, tag } from "../../base/xml-writer.js";
import type { GlobalSettings } from "../../config/settings/tables.js";
import { XLINK } from "../shared/ows-error.js";

type Service = GlobalSettings["service"];

export function onlineResource(href: string): Markup {
  return tag("OnlineResource", { "xmlns:xlink": XLINK, "xlink:type": "simple", "xlink:href": href });
}

export function description(
  title: string,
  abstract: string | undefined,
  { keywords }: Service["keywordList"],
): Content {
  return [
    tag("Title", {}, title),
    optionalTag("Abstract", abstract),
    optionalTag(
      "KeywordList",
      keywords.map((keyword) => tag("Keyword", {}, keyword)),
    ),
  ];
}

/** The schema wants every part of a person and of an address, even if empty. */
export function contactInformation(contact: Service["contact"]): Content {
  if (!contact) return undefined;
  const { person, address } = contact;
  return tag(
    "ContactInformation",
    {},
    person &&
      tag(
        "ContactPersonPrimary",
        {},
        tag("ContactPerson", {}, person.name),
        tag("ContactOrganization", {}, person.organization),
      ),
    optionalTag("ContactPosition", contact.position),
    address &&
      tag(
        "ContactAddress",
        {},
        tag("AddressType", {}, address.type),
        tag("Address", {}, address.street),
        tag("City", {}, address.city),
        tag("StateOrProvince", {}, address.state),
        tag("PostCode", {}, address.postCode),
        tag("Country", {}, address.country),
      ),
    optionalTag("ContactVoiceTelephone", contact.telephone),
    optionalTag("ContactFacsimileTelephone", contact.fax),
    optionalTag("ContactElectronicMailAddress", contact.email),
  );
}

export function credits({ attribution, authorities }: GlobalSettings["topLayer"]): Content {
  const href = attribution?.onlineResource.href;
  return [
    attribution && tag("Attribution", {}, optionalTag("Title", attribution.title), href && onlineResource(href)),
    authorities.map((authority) =>
      tag("AuthorityURL", { name: authority.name }, onlineResource(authority.onlineResource.href ?? "")),
    ),
  ];
}
