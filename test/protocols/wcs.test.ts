import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { openImage } from "../../src/index.js";
import { BOX, HEIGHT, heightAt, NO_HEIGHT, older, sampleAt, samplesOf, site, WIDTH } from "../clients/site.js";
import { gdalSamples } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { lonLatAt, NORTH, UTM, WEST } from "../support/places.js";
import { run } from "../support/programs.js";
import { expectValid } from "./site.js";

const here = site();
const ask = (query) => here.server.get(`/wcs?service=WCS&${query}`);
const withGdal = testNeeding("gdalinfo");

async function coverage(query) {
  const { status, headers, body } = await ask(`request=GetCoverage&${query}`);
  expect([status, headers.get("content-type")], `${body.subarray(0, 400)}`).toEqual([200, "image/tiff"]);
  const file = join(here.root, "coverage.tif");
  writeFileSync(file, body);
  const samples = async (Kind, ...more) => new Kind(new Uint8Array(await gdalSamples(here.root, file, ...more)).buffer);
  return { ...JSON.parse(await run("gdalinfo", "-json", file)), file, samples };
}

testNeeding("xmllint", "schemas")("every document is valid", async () => {
  for (const [query, schema] of [
    ["acceptVersions=1.1.0,1.0.0", "wcs/1.0.0/wcsCapabilities.xsd"],
    ["version=1.0.0&section=/WCS_Capabilities/ContentMetadata", "wcs/1.0.0/wcsCapabilities.xsd"],
    ["version=1.0.0&request=DescribeCoverage", "wcs/1.0.0/describeCoverage.xsd"],
    ["version=1.0.0&request=GetCoverage&coverage=%3C", "wcs/1.0.0/OGC-exception.xsd"],
    ["request=GetCapabilities", "wcs/2.0/wcsAll.xsd"],
    ["request=DescribeCoverage&coverageId=dem,years,_x0035__x0020_bands&format=text/xml", "wcs/2.0/wcsAll.xsd"],
    ["request=GetCoverage&coverageId=%3C", "ows/2.0/owsExceptionReport.xsd"],
  ])
    await expectValid(here.root, (await ask(query)).text, schema);
});

withGdal("a subset snaps to the files' pixels, takes bands and a time, and is no-data beyond them", async () => {
  const part = await coverage(
    "coverageId=5 bands&subset=Lat(49.997999999999998,50)&SUBSET=Long(10.0014,10.004)&rangeSubset=band5,1:2",
  );
  expect([part.size, part.geoTransform[0], part.bands[0].noDataValue]).toEqual([[3, 2], 10.001, 0]);
  expect([...(await part.samples(Uint16Array))]).toEqual(
    samplesOf((x, y, i) => sampleAt(x + 1, y, [4, 0, 1][i]), 3, 3, 2),
  );
  const past = await coverage(`coverageId=dem&subset=E(${WEST + 298},${WEST + 302})&subset=N(${NORTH - 1},*)`);
  expect([...(await past.samples(Float32Array))]).toEqual([heightAt(298, 0), heightAt(299, 0), NO_HEIGHT, NO_HEIGHT]);
  for (const query of [
    `coverageId=years&subset=time("2019-05-01")&subset=x(*,${BOX[2]})`,
    `coverage=years&time=2019-01-01&bbox=${BOX}`,
  ])
    expect([...(await (await coverage(query)).samples(Uint8Array))]).toEqual([
      ...older.data.filter((_, i) => i % 4 < 3),
    ]);
});

withGdal("a scaled or reprojected coverage has the box that was asked for, and gdalwarp's values", async () => {
  const degrees = [...lonLatAt(40, 170), ...lonLatAt(270, 30)];
  await run(
    "gdalwarp",
    "-q",
    "-r",
    "bilinear",
    "-t_srs",
    "EPSG:4326",
    "-te",
    degrees,
    "-ts",
    400,
    300,
    ["dem.tif", "truth.tif"].map((name) => join(here.root, name)),
  );
  const truth = new Float32Array(new Uint8Array(await gdalSamples(here.root, join(here.root, "truth.tif"))).buffer);
  for (const query of [
    `version=1.0.0&coverage=dem&crs=EPSG:4326&bbox=${degrees}&width=400&height=300&format=GeoTIFF`,
    `coverageId=dem&subsettingCrs=http://www.opengis.net/def/crs/EPSG/0/4326&subset=x(${degrees[0]},${degrees[2]})&subset=y(${degrees[1]},${degrees[3]})&scaleSize=i(400),j(300)`,
  ]) {
    const { geoTransform, samples } = await coverage(query);
    expect([geoTransform[0], geoTransform[3]]).toEqual(
      [degrees[0], degrees[3]].map((edge) => expect.closeTo(edge, 10)),
    );
    // A tenth of a pixel on the steepest slope.
    expect((await samples(Float32Array)).filter((value, i) => Math.abs(value - truth[i]) > 0.13)).toHaveLength(0);
  }
  expect((await coverage("coverageId=dem&scaleFactor=0.5")).size).toEqual([WIDTH / 2, HEIGHT / 2]);
});

withGdal("a large coverage is streamed, with a mask where the files have no no-data", async () => {
  const box = [WEST - 2700, NORTH - 2000, WEST + 300, NORTH + 100];
  const { size, bands, samples, file } = await coverage(`coverage=photo&crs=${UTM}&bbox=${box}`);
  expect([size, bands[0].mask.flags]).toEqual([[3000, 2100], ["PER_DATASET"]]);
  const own = await samples(Uint8Array, "-srcwin", 2700, 100, WIDTH, HEIGHT);
  expect(Buffer.compare(own, await gdalSamples(here.root, join(here.root, "photo/a.tif")))).toBe(0);
  expect([...(await samples(Uint8Array, "-b", "mask", "-srcwin", 2699, 299, 2, 2))]).toEqual([0, 255, 0, 0]);
  const image = await openImage(file);
  expect([...(await image.read({ x: 2699, y: 100, width: 2, height: 1 })).mask]).toEqual([0, 255]);
  await image.close();
});

test("refusals have their codes, and closed layers give no values", async () => {
  for (const [query, status, cause] of [
    ["coverageId=none", 404, "NoSuchCoverage"],
    ["coverageId=dem&subset=z(1,2)", 404, "InvalidAxisLabel"],
    ["coverageId=dem&subset=x(2,1)", 404, "InvalidSubsetting"],
    ["coverageId=dem&scaleFactor=100", 400, "at most 8192"],
    ["coverageId=dem&format=image/png", 400, "GeoTIFF"],
    ["coverage=none", 200, "CoverageNotDefined"],
    ["coverageId=marked", 403, "Watermark"],
    ["coverage=closed", 403, "RawValues"],
  ])
    expect(await ask(`request=GetCoverage&${query}`), query as string).toMatchObject({
      status,
      text: expect.stringContaining(cause as string),
    });
});
