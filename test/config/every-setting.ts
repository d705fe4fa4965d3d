// For every setting in the tables, an edit to it. A path names elements from the top; @ marks an attribute, and a
// closing slash an element's own text. An edit is a value, or [value, other settings that it needs before and after].

import { PLACING } from "./every-setting-placing.js";
import { SCENES } from "./every-setting-scenes.js";

const C = "CatalogConfig/Catalog/";
const G = "CatalogConfig/Globals/";
const M = "CatalogConfig/MultiCatalog/";
const under = (prefix, edits) => Object.fromEntries(Object.entries(edits).map(([path, edit]) => [prefix + path, edit]));

export const BASE = {
  "DiskCache/@root": "cache",
  "DiskCache/ImagePixelCache/@enabled": "true",
  "DiskCache/IndexPixelCache/@enabled": "true",
  "DiskCache/WarpPixelCache/@enabled": "true",
  "DiskCache/ResponseCache/@enabled": "true",
  [`${C}@name`]: "a",
  [`${C}Path`]: "../imagery",
  [`${C}DefaultCrs`]: "EPSG:32610",
  [`${C}Style/@name`]: "s",
  [`${M}@name`]: "group",
  [`${M}SubCatalog/@name`]: "a",
};

const ramp = under(`${C}Style/`, { "@type": "ramp", "Stop/@value": "0", "Stop/@color": "#000" });
const hillshade = { [`${C}Style/@type`]: "hillshade" };
const stretched = under(C, { "DynamicRange/@minimum": "0", "DynamicRange/@maximum": "250" });
const styleStretched = under(`${C}Style/`, { "@minimum": "0", "@maximum": "250" });
const throughGdal = { [`${C}Path`]: "../erdas.img" };
const collared = { [`${C}NoData`]: "0" };
const custom = { "CustomCrs/@code": "EPSG:990001", "CustomCrs/": "+proj=utm +zone=10 +datum=WGS84" };
const inCustom = { ...custom, [`${C}DefaultCrs`]: "EPSG:990001" };
const nad27 = { "DatumTransformation/@crs": "EPSG:4267", [`${C}DefaultCrs`]: "EPSG:26710" };
const shifted = { ...nad27, "DatumTransformation/@toWgs84": "-8,160,176" };

/** These change at least one picture. */
export const VISIBLE = {
  ...PLACING,
  ...SCENES,
  "DiskCache/WarpPixelCache/@enabled": "false",
  "CustomCrs/@code": ["EPSG:32610", { ...custom, "CustomCrs/": "+proj=utm +zone=11 +datum=WGS84" }],
  "CustomCrs/": ["+proj=tmerc +lon_0=-123 +k=0.9996 +x_0=500020 +datum=WGS84", inCustom],
  "DatumTransformation/@crs": ["EPSG:4269", { ...shifted, "DatumTransformation/@toWgs84": "-8,140,196" }],
  "DatumTransformation/@code": ["EPSG:1170", { ...nad27, "DatumTransformation/@code": "EPSG:1173" }],
  "DatumTransformation/@toWgs84": ["-8,140,196", shifted],
  "DatumTransformation/@grid": ["../shift.gsb", shifted],
  "Gdal/@enabled": ["false", throughGdal],
  "Gdal/@library": ["../clip.geojson", throughGdal],
  "Gdal/@drivers": ["ECW", throughGdal],
  ...under(C, {
    "@name": ["b", { [`${M}SubCatalog/@enabled`]: "false", [`${M}@enabled`]: "false" }],
    "@enabled": ["false", { [`${M}@enabled`]: "false" }],
    Path: "../imagery/2020",
    "SpatialIndex/@enabled": ["false", { [`${M}@enabled`]: "false" }],
    FollowLinks: "true",
    Include: "2020/**",
    Exclude: "2021/**",
    NoData: "0",
    Clip: "../clip.geojson",
    Collars: "auto",
    Cutlines: "../clip.geojson",
    "Feather/@pixels": "8",
    "ColorBalance/": ["true", { [`${C}Path`]: "../patchy" }],
    "ColorBalance/@reference": ["0.tif", { [`${C}Path`]: "../patchy", [`${C}ColorBalance/`]: "true" }],
    DateFromPath: "{yyyy}/**",
    DefaultCrs: "EPSG:26710",
    Resampling: "nearest",
    Bands: "3,2,1",
    Alpha: ["false", { [`${C}Path`]: "../alpha.tif" }],
    "DynamicRange/@minimum": ["50", stretched],
    "DynamicRange/@maximum": ["150", stretched],
    "BufferMergeRule/@method": ["pixelNonTransparent", collared],
    "BufferMergeRule/@fuzziness": ["40", collared],
    UseBlackNoData: "true",
    JpegQuality: "40",
    "SizeConstraint/@width": "50",
    "SizeConstraint/@height": "50",
    "Watermark/@name": "../mark.png",
    "Watermark/": "../mark.png",
    "Access/Key/@env": "PATH",
    "Access/Key/": "secret",
    "Style/@name": "default",
    "Style/@type": "hillshade",
    "Style/@bands": "2",
    "Style/@minimum": ["50", styleStretched],
    "Style/@maximum": ["150", styleStretched],
    "Style/Stop/@value": ["100", ramp],
    "Style/Stop/@color": ["#f00", ramp],
    "Style/@azimuth": ["90", hillshade],
    "Style/@altitude": ["20", hillshade],
    "Style/@zFactor": ["0.1", hillshade],
  }),
  ...under(M, { "@name": "other", "@enabled": "false" }),
};

const thumb = under(`${C}ThumbSpec/`, { "@name": "t", "@width": "40", "@height": "40" });
const grid = under(`${C}TileGrid/`, {
  "@name": "g",
  "@crs": "EPSG:32610",
  "@origin": "500000,4000000",
  "@extent": "500000,3999000,501000,4000000",
  "@resolutions": "4,2,1",
});

/** These change only the answers that name a thumbnail or a grid. */
export const NAMED = {
  ...under(`${C}ThumbSpec/`, { "@name": ["u", thumb], "@width": ["20", thumb], "@height": ["20", thumb] }),
  ...under(`${C}TileGrid/`, {
    "@name": ["h", grid],
    "@crs": ["EPSG:26710", grid],
    "@origin": ["499990,4000010", grid],
    "@resolutions": ["3,2,1", grid],
    "@tileSize": ["128", grid],
  }),
};

/** These leave every picture and its name as they are, but blocks are stored in other places, or not at all. */
export const STORAGE = {
  "DiskCache/@root": "elsewhere",
  "DiskCache/ResponseCache/@enabled": "false",
  "DiskCache/ImagePixelCache/@enabled": "false",
  "DiskCache/IndexPixelCache/@enabled": "false",
  ...Object.assign(
    {},
    ...["Image", "Index", "Warp"].map((name) =>
      under(`DiskCache/${name}PixelCache/`, {
        "@tileWidth": "64",
        "@tileHeight": "64",
        "@utility": "0.5",
        "@maxMag": "0.5",
      }),
    ),
  ),
};

const words = (...paths) => Object.fromEntries(paths.map((path) => [path, "words"]));
const link = (path) => ({ [`${path}/@href`]: "https://example.org/", [`${path}/@type`]: "simple" });

/** These can affect no picture. Each group is one edit, because its settings are valid only together. */
export const NEUTRAL = [
  under("DiskCache/", { "@size": "400", "@interval": "100", "ResponseCache/@memory": "16" }),
  under("DiskCache/SharedCache/", { "@url": "redis://127.0.0.1:1", "@enabled": "false", "@hours": "1" }),
  under("ImageManager/", {
    "@itemCacheSize": "50",
    "@imgCacheSize": "50",
    "@maxConcurrentExtractions": "3",
    "@tileMemory": "100",
    "@timeout": "60",
  }),
  under("Http/", {
    "@publicUrl": "https://example.org/gis",
    "@trustedProxies": "127.0.0.1",
    "@statusToken": "a-token-of-some-length",
    "@styles": "..",
    "@shortcut": "false",
    "@strict": "false",
    "@capabilities": "../clip.geojson",
  }),
  { ...custom, "CustomCrs/@northFirst": "true" },
  { "DatumTransformation/@crs": "EPSG:4314", "DatumTransformation/@toWgs84": "1,2,3" },
  { "Gdal/@processes": "2" },
  under("Basemap/", { "@url": "https://example.org/{z}/{x}/{y}.png", "@attribution": "words", "@maxZoom": "9" }),
  { [`${C}Download/@maxMegapixels`]: "100" },
  under("Log/", { "@level": "error", "@format": "json", "@access": "false" }),
  under(C, { "SpatialIndex/@classID": "x", "SpatialIndex/@sweep": "30" }),
  under(`${C}S3/`, {
    "@endpoint": "http://127.0.0.1:1",
    "@region": "eu-west-1",
    "@profile": "p",
    "@instanceRole": "true",
    "@requesterPays": "true",
  }),
  under(C, { AllowItemDownload: "true", RawValues: "false", BrowseIndexOnly: "true", "CacheControl/@maxAge": "60" }),
  under(C, { "Property/@name": "Name", "Property/@value": "words", "Property/@lang": "en" }),
  under(C, { "Property/@name": "Name", "Property/": "words" }),
  { ...thumb, ...grid, [`${C}TileGrid/@levelPrefix`]: "L" },
  under(C, words("Style/@title", "Style/Stop/@label")),
  under(`${C}Layer/`, {
    ...words("Title", "Abstract", "KeywordList/Keyword", "Attribution/Title", "AuthorityURL/@name"),
    ...link("Attribution/OnlineResource"),
    ...link("AuthorityURL/OnlineResource"),
    CRS: "EPSG:32611",
  }),
  under(G, {
    CatalogProps: "Name",
    ItemProps: "Name",
    JPIPRoot: "jpip://example.org/",
    ResponseHostPort: "example.org:81",
    WMSCapabilitiesMime: "text/xml",
  }),
  under(`${G}Service/`, {
    ...words("Name", "Title", "Abstract", "KeywordList/Keyword", "Fees", "AccessConstraints"),
    ...link("OnlineResource"),
    ...under("ContactInformation/", {
      ...words("ContactPosition", "ContactVoiceTelephone", "ContactFacsimileTelephone", "ContactElectronicMailAddress"),
      ...under("ContactPersonPrimary/", words("ContactPerson", "ContactOrganization")),
      ...under("ContactAddress/", words("AddressType", "Address", "City", "StateOrProvince", "PostCode", "Country")),
    }),
  }),
  under(`${M}SubCatalog/`, { "@name": undefined, "": "a", "@enabled": "true" }),
  { "Jpip/@enabled": "false" },
];

/** What the neutral edits are made over: a painted style, and a clip, whose keys hold the most. */
export const NEUTRAL_BASE = { ...BASE, ...ramp, [`${C}Clip`]: "../clip.geojson" };

export function configOf(settings) {
  const root = { attributes: "", text: "", children: {} };
  for (const [path, value] of Object.entries(settings)) {
    if (value === undefined) continue;
    let node = root;
    for (const name of path.split("/").filter((part) => /^[^@]/.test(part))) {
      node.children[name] ??= { attributes: "", text: "", children: {} };
      node = node.children[name];
    }
    if (path.includes("@")) node.attributes += ` ${path.split("@")[1]}="${value}"`;
    else node.text = value as string;
  }
  const xml = (name, { attributes, text, children }) => {
    const inner = Object.entries<typeof root>(children).map(([child, node]) => xml(child.split("#")[0], node));
    // A ramp needs a second stop.
    if (children.Stop) inner.push('<Stop value="255" color="#fff"/>');
    return `<${name}${attributes}>${text}${inner.join("")}</${name}>`;
  };
  return xml("Skyquilt", root);
}
