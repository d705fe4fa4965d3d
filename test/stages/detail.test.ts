// Detail is gradient energy, over that of gdalwarp's picture from full resolution. A PSNR would reward blur.
import { join } from "node:path";
import { beforeAll, describe, expect } from "vitest";
import { detailRatio, mapSheet, throughJpeg } from "../support/detail.js";
import { gdalwarp } from "../support/gdal.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { corpus, lack, testNeeding } from "../support/needs.js";
import { decode, displacement, meanDifference, painted, pixelAt, worstDifference } from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const NEEDS = ["corpus", "gdalwarp", "gdal_translate"];
const withGdal = testNeeding(...NEEDS);

const [LEAST, MOST] = [0.9, 3];
/** Between neighbouring scales. Energy goes as the square of contrast, so this is under a quarter of the contrast. */
const JUMP = 1.5;
const SHIFT = 0.25;

const [UTM, MERCATOR] = ["EPSG:32610", "EPSG:3857"];
const SIDE = 2048;
/** The photograph lies on the grid of every level of its mosaic. The print lies on none but the first. */
const PLACES = { photo: { west: 500_224, north: 4_000_256 }, print: { west: 500_235, north: 4_000_245 } };
const CENTRES = { [UTM]: [501_248.3, 3_999_232.2], [MERCATOR]: [-13_690_753.1, 4_319_598.4] };
const HALF_WORLD = Math.PI * 6_378_137;
/** A pixel at scale 1. In Web Mercator it is that of zoom 17, which is 0.965 of the imagery's. */
const UNITS = { [UTM]: 1, [MERCATOR]: HALF_WORLD / 2 ** 24 };
/** With a pair either side of each change of level. */
const SCALES = [0.8, 0.96, 1.06, 1.25, 1.55, 1.9, 2.1, 2.8, 3.8, 4.2, 5.6, 7.6, 8.4, 12, 15.2, 16.8, 30];
const SOURCES = ["plain", "overviews", "jp2", "quilt"];
const AS_JPEG = { format: "image/jpeg", transparent: false };

const originals = {};
let direct;
let cached;

function viewAt(crs, scale) {
  const side = Math.min(192, Math.floor(1900 / scale));
  const [[x, y], half] = [CENTRES[crs], (side * scale * UNITS[crs]) / 2];
  return [crs, [x - half, y - half, x + half, y + half], side, side];
}

const truths = new Map();
function truthOf(subject, view, kernel = "bilinear", ...more) {
  const key = `${subject} ${view} ${kernel}`;
  if (!truths.has(key)) truths.set(key, gdalwarp(folder(), originals[subject], ...view, "-r", kernel, ...more.flat()));
  return truths.get(key);
}

async function writeSources(subject, picture) {
  const paths = Object.fromEntries(SOURCES.map((source) => [source, folder()]));
  const file = writeGeoTiff(join(paths.plain, "a.tif"), picture, PLACES[subject]);
  originals[subject] = file;
  const translate = (format, path, ...options) =>
    run(
      "gdal_translate",
      "-q",
      "-of",
      format,
      options.flatMap((option) => ["-co", option]),
      file,
      path,
    );
  await translate("COG", join(paths.overviews, "a.tif"), "RESAMPLING=AVERAGE", "BLOCKSIZE=128", "COMPRESS=NONE");
  await translate("JP2OpenJPEG", join(paths.jp2, "a.jp2"), "QUALITY=100", "RESOLUTIONS=6");
  // So many files are drawn from the mosaic's stored overviews.
  const joins = Array.from({ length: SIDE / 128 + 1 }, (_, i) => 128 * i);
  writeQuilt(paths.quilt, joins, joins, (x, y) => pixelAt(picture, x, y), PLACES[subject]);
  return SOURCES.flatMap((source) =>
    ["bilinear", "cubic"].map((kernel) => [
      `${subject}-${source}-${kernel}`,
      [paths[source], `<Resampling>${kernel}</Resampling>`],
    ]),
  );
}

const grey = (value) => [value, value, value];
const [DARK, LIGHT] = [64, 192];
const edges = (x) => grey(Math.floor(x / 101) % 2 ? LIGHT : DARK);
const PATTERNS = {
  stripes: (x) => grey(x % 2 ? 255 : 0),
  checks: (x, y) => grey((x + y) % 2 ? 255 : 0),
  edges,
  shiftedEdges: edges,
};

beforeAll(async () => {
  if (NEEDS.some(lack)) return;
  const catalogs = Object.fromEntries([
    ...(await writeSources("photo", await decode(corpus("aerial/ortho-2048.tif")))),
    ...(await writeSources("print", await mapSheet(SIDE))),
  ]);
  for (const [name, pattern] of Object.entries(PATTERNS)) {
    const path = folder();
    originals[name] = writeGeoTiff(
      join(path, "a.tif"),
      painted(SIDE, SIDE, pattern),
      name === "edges" ? PLACES.photo : PLACES.print,
    );
    for (const kernel of ["bilinear", "cubic"])
      catalogs[`${name}-${kernel}`] = [path, `<Resampling>${kernel}</Resampling>`];
  }
  const start = (cache, wanted = catalogs) =>
    serve([
      writeConfig(folder(), wanted, { caches: cache && `<${cache}PixelCache enabled="true"/>` }),
      "--workers",
      "1",
    ]);
  direct = await start("");
  const bilinear = Object.fromEntries(
    Object.entries(catalogs).filter(([name]) => /^(photo|print).*bilinear/.test(name)),
  );
  cached = { image: await start("Image", bilinear), index: await start("Index", bilinear), warp: await start("Warp") };
});

function expectLikeGdal(map, truth, what) {
  const detail = detailRatio(map, truth);
  expect.soft(detail, what).toBeGreaterThanOrEqual(LEAST);
  expect.soft(detail, what).toBeLessThanOrEqual(MOST);
  expect.soft(displacement(map, truth), `shift of ${what}`).toBeLessThan(SHIFT);
  // A picture of another place would pass both.
  const lower = { ...truth, data: truth.data.subarray(4 * (truth.width + 1)) };
  expect.soft(meanDifference(map, truth), `likeness of ${what}`).toBeLessThan(meanDifference(lower, truth));
  return detail;
}

const ROUTES = {
  "in the files' CRS": [UTM, () => direct],
  reprojected: [MERCATOR, () => direct],
  "through the Warp cache": [MERCATOR, () => cached.warp],
};

describe.each(["photo", "print"])("the %s", (subject) => {
  for (const [route, [crs, server]] of Object.entries(ROUTES)) {
    for (const kernel of ["bilinear", "cubic"]) {
      withGdal(`keeps its detail at every scale: ${kernel}, ${route}`, async () => {
        const before = {};
        for (const scale of SCALES) {
          const view = viewAt(crs, scale);
          const truth = await truthOf(subject, view, kernel);
          const lossy = await throughJpeg(truth, 75);
          for (const source of kernel === "cubic" ? ["jp2", "quilt"] : SOURCES) {
            const [layer, what] = [`${subject}-${source}-${kernel}`, `${source} at ${scale}`];
            const detail = expectLikeGdal(await server().map(layer, ...view), truth, what);
            const jump = detail / (before[source] ?? detail);
            expect.soft(Math.max(jump, 1 / jump), `jump of ${what}`).toBeLessThan(JUMP);
            before[source] = detail;
            expectLikeGdal(await server().map(layer, ...view, AS_JPEG), lossy, `${what}, as JPEG`);
          }
        }
      });
    }
  }

  withGdal("keeps it in tiles", async () => {
    for (const zoom of [17, 16, 15, 14, 13, 12]) {
      const span = (2 * HALF_WORLD) / 2 ** zoom;
      const [x, y] = CENTRES[MERCATOR];
      const [column, row] = [Math.floor((x + HALF_WORLD) / span), Math.floor((HALF_WORLD - y) / span)];
      const [west, north] = [column * span - HALF_WORLD, HALF_WORLD - row * span];
      // Where the imagery fills only part of a tile, gdalwarp must be told the scale, or it filters too little.
      const scale = ["X", "Y"].flatMap((axis) => ["-wo", `${axis}SCALE=${2 ** (zoom - 17) / 0.965}`]);
      const view = [MERCATOR, [west, north - span, west + span, north], 256, 256];
      const truth = await truthOf(subject, view, "bilinear", scale);
      for (const source of SOURCES) {
        for (const server of [direct, cached.warp]) {
          const { body } = await server.get(`/tiles/${subject}-${source}-bilinear/${zoom}/${column}/${row}.png`);
          expectLikeGdal(await decode(body), truth, `${source} at zoom ${zoom}`);
        }
      }
    }
  });

  withGdal("keeps it in getimage", async () => {
    for (const scale of SCALES) {
      const view = viewAt(UTM, scale);
      const [, [west, south, east, north], side] = view;
      const place = PLACES[subject];
      const rgn = [west - place.west, place.north - north, east - place.west, place.north - south].map(
        (at) => at / SIDE,
      );
      for (const [source, item] of Object.entries({ plain: "a.tif", overviews: "a.tif", jp2: "a.jp2" })) {
        const image = await direct.image({
          cat: `${subject}-${source}-bilinear`,
          item,
          rgn,
          wid: side,
          hei: side,
          method: "scale",
        });
        expectLikeGdal(image, await truthOf(subject, view), `${source} at ${scale}`);
      }
    }
  });

  withGdal("is the same through the Image and Index caches, cold and warm", async () => {
    for (const source of SOURCES) {
      for (const view of [0.8, 1.55, 2.8, 8.4, 30].flatMap((scale) => [viewAt(UTM, scale), viewAt(MERCATOR, scale)])) {
        const layer = `${subject}-${source}-bilinear`;
        const plain = await direct.map(layer, ...view);
        for (const server of [cached.image, cached.image, cached.index, cached.index])
          expect(worstDifference(await server.map(layer, ...view), plain), `${source} ${view}`).toBe(0);
      }
    }
    for (const cache of ["image", "index"]) expect(await cached[cache].blocks(cache, "hit")).toBeGreaterThan(0);
  });
});

const reds = ({ width, height, data }) => Array.from({ length: width * height }, (_, i) => data[4 * i]);
const swing = (picture) => Math.max(...reds(picture)) - Math.min(...reds(picture));

describe.each(["bilinear", "cubic"])("with %s resampling", (kernel) => {
  withGdal("lines too fine to show turn grey, as in gdalwarp, and make no moiré", async () => {
    for (const [route, [crs, server]] of Object.entries(ROUTES)) {
      for (const pattern of ["stripes", "checks"]) {
        for (const scale of [1.55, 1.9, 2.8]) {
          const view = viewAt(crs, scale);
          const [map, truth] = [
            await server().map(`${pattern}-${kernel}`, ...view),
            await truthOf(pattern, view, kernel),
          ];
          // Black and white differ by 255. A quarter of that is allowed over what gdalwarp leaves.
          expect.soft(swing(map), `${pattern} ${route} at ${scale}`).toBeLessThan(swing(truth) + 64);
        }
      }
    }
  });

  withGdal("an edge has no halo", async () => {
    // Catmull-Rom itself overshoots by 2 / 27 of an edge. Sharpening may add an eighth, and as much again where a file's
    // level must first be shifted onto the mosaic's grid.
    const most = (steps) => (LIGHT - DARK) * (steps / 8 + (kernel === "cubic" ? 2 / 27 : 0));
    for (const [route, [crs, server]] of Object.entries(ROUTES)) {
      for (const scale of [0.3, ...SCALES]) {
        for (const [pattern, steps] of Object.entries({ edges: 1, shiftedEdges: 2 })) {
          const greys = reds(await server().map(`${pattern}-${kernel}`, ...viewAt(crs, scale)));
          const overshoot = Math.max(Math.max(...greys) - LIGHT, DARK - Math.min(...greys));
          expect.soft(overshoot, `${pattern} ${route} at ${scale}`).toBeLessThanOrEqual(most(steps));
        }
      }
    }
  });
});
