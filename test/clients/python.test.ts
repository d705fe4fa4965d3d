import { join } from "node:path";
import { expect } from "vitest";
import { gdalSamples, gdalwarp } from "../support/gdal.js";
import { newer, testNeeding } from "../support/needs.js";
import { decode, meanDifference } from "../support/pictures.js";
import { lonLatAt, UTM } from "../support/places.js";
import { run } from "../support/programs.js";
import { BOX, HEIGHT, heightAt, ODD_FILE, samplesOf, site, WIDTH } from "./site.js";

const here = site();

const DEGREES = [...lonLatAt(9, 190), ...lonLatAt(290, 9)];
const SCRIPT = `
import json, os, sys
from owslib.wcs import WebCoverageService
from owslib.ogcapi.maps import Maps
from pystac_client import Client
url, folder, box, point = sys.argv[1], sys.argv[2], json.loads(sys.argv[3]), json.loads(sys.argv[4])
save = lambda name, answer: open(os.path.join(folder, name), "wb").write(answer.read())

old, new = (WebCoverageService(url + "/wcs", version=version) for version in ("1.0.0", "2.0.1"))
save("1.tif", old.getCoverage("dem", bbox=box, crs="${UTM}", format="GeoTIFF", resx=1, resy=1))
save("2.tif", new.getCoverage("dem", format="image/tiff", subsets=[("x", box[0], box[2]), ("y", box[1], box[3])]))
maps = Maps(url + "/ogcapi")
save("map.png", maps.map("photo", bbox=${JSON.stringify(DEGREES)}, width=${WIDTH}, height=${HEIGHT}))

stac = Client.open(url + "/stac")
titles = lambda **filters: [item.properties["title"] for item in stac.search(collections=["years"], **filters).items()]
print(json.dumps({
    "coverages": list(old.contents),
    "grids": [service["dem"].grid.highlimits for service in (old, new)],
    "paths": list(maps.api()["paths"]),
    "collections": [one.id for one in stac.get_collections()],
    "paged": titles(limit=1),
    "year": titles(datetime="2019"),
    "point": titles(intersects={"type": "Point", "coordinates": point}, method="GET"),
    "matched": stac.search(bbox=[-124, 36, -122, 37]).matched(),
    "self": [stac.get_collection("years").get_item(item.id).id == item.id for item in stac.get_collection("years").get_items()],
}))`;

testNeeding("clients", "gdal_translate")(
  "OWSLib gets coverages and a map, and pystac-client finds the scenes",
  async () => {
    const { url, root } = here;
    const found = JSON.parse(
      await run(newer("python"), "-c", SCRIPT, url, root, JSON.stringify(BOX), JSON.stringify(lonLatAt(320, 20))),
    );
    for (const name of ["1.tif", "2.tif"])
      expect([...new Float32Array(new Uint8Array(await gdalSamples(root, join(root, name))).buffer)]).toEqual(
        samplesOf(heightAt),
      );
    const truth = await gdalwarp(root, join(root, "photo/a.tif"), "EPSG:4326", DEGREES, WIDTH, HEIGHT);
    expect(meanDifference(await decode(join(root, "map.png")), truth)).toBeLessThan(1);
    expect(found).toEqual({
      coverages: ["photo", "years", "dem", "_x0035__x0020_bands", "both"],
      grids: Array(2).fill([`${WIDTH - 1}`, `${HEIGHT - 1}`]),
      paths: expect.arrayContaining(["/ogcapi/collections/{collectionId}/map", "/layers/{layer}/statistics"]),
      collections: ["photo", "years", "dem", "5 bands", "marked", "closed", "both"],
      paged: ["east", ODD_FILE.slice(5, -4), "old"],
      year: ["old"],
      point: ["east"],
      matched: 6,
      self: [true, true, true],
    });
  },
);
