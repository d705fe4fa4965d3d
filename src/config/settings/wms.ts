import { findCrsByCode } from "../../geo/crs.js";
import {
  attribute,
  element,
  elements,
  type Field,
  ignored,
  optionalSection,
  REQUIRED,
  section,
  sections,
  shape,
} from "../fields.js";
import { listOf, text, type ValueType } from "../values.js";
import { crsCode } from "./reading.js";

const note = (name: string, doc: string): Field<string | undefined> => element(name, text, undefined, doc);

const advertised: ValueType<string> = {
  ...text,
  parse: (value, folder) => findCrsByCode(value)?.id ?? crsCode.parse(value, folder),
};
const crsCodes = listOf(advertised, "known codes, such as EPSG:25832");

const link = shape({
  href: attribute("href", text, undefined, "The URL."),
  type: attribute("type", text, undefined, "XLink's type, which is always simple."),
});

const keywords = shape({ keywords: elements("Keyword", text, "A word for catalogues to search by.") });

const person = shape({
  name: note("ContactPerson", "A name."),
  organization: note("ContactOrganization", "An organization."),
});

const address = shape({
  type: note("AddressType", "Such as postal."),
  street: note("Address", "The street and number."),
  city: note("City", "The city."),
  state: note("StateOrProvince", "The state or province."),
  postCode: note("PostCode", "The post code."),
  country: note("Country", "The country."),
});

const contact = shape({
  person: optionalSection("ContactPersonPrimary", person, "Who answers for the service."),
  position: note("ContactPosition", "That person's position."),
  address: optionalSection("ContactAddress", address, "Where to write."),
  telephone: note("ContactVoiceTelephone", "A telephone number."),
  fax: note("ContactFacsimileTelephone", "A fax number."),
  email: note("ContactElectronicMailAddress", "An e-mail address."),
});

const BY_SIZE_CONSTRAINT = "SizeConstraint sets the largest picture";

const service = shape({
  name: note("Name", "Each version of WMS fixes the name that is sent."),
  title: note("Title", "The service's title, in WMS, WMTS and the viewer."),
  abstract: note("Abstract", "What the service offers."),
  keywordList: section("KeywordList", keywords, "Keywords."),
  onlineResource: section("OnlineResource", link, "The provider's web site."),
  contact: optionalSection("ContactInformation", contact, "Whom to ask."),
  fees: note("Fees", "What use of the service costs."),
  accessConstraints: note("AccessConstraints", "Who may use it, and how."),
  layerLimit: ignored("LayerLimit", "a map may have 32 layers"),
  maxWidth: ignored("MaxWidth", BY_SIZE_CONSTRAINT),
  maxHeight: ignored("MaxHeight", BY_SIZE_CONSTRAINT),
});

const authority = shape({
  name: attribute("name", text, REQUIRED, "The authority's name."),
  onlineResource: section("OnlineResource", link, "Its web site."),
});

const attribution = shape({
  title: note("Title", "The credit that maps show."),
  onlineResource: section("OnlineResource", link, "Where it leads."),
});

const layer = shape({
  title: note("Title", "The layer's title."),
  abstract: note("Abstract", "What the layer shows."),
  keywordList: section("KeywordList", keywords, "Keywords."),
  crs: elements(
    "CRS",
    crsCodes,
    "A coordinate system to advertise, beside EPSG:4326, EPSG:3857 and the imagery's own.",
  ),
  attribution: optionalSection("Attribution", attribution, "Whom to credit for the imagery."),
  authorities: sections("AuthorityURL", authority, "An authority that issues identifiers."),
});

/** In `Globals`, in the form of WMS 1.3.0 capabilities. */
export const serviceFields = {
  service: section("Service", service, "Describes the service in its capabilities."),
  topLayer: section(
    "Layer",
    layer,
    "The layer that holds all others. They inherit its coordinate systems and attribution.",
  ),
};

export const ownLayerFields = {
  wmsLayer: section(
    "Layer",
    layer,
    "Describes the layer in capabilities. Its coordinate systems replace those in Globals.",
  ),
};
