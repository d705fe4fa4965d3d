import { readdirSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { throughJpeg } from "../support/detail.js";
import { gdalwarp } from "../support/gdal.js";
import { writeGeoTiff, writeQuilt } from "../support/geotiff.js";
import { testNeeding } from "../support/needs.js";
import {
  coloursOf,
  cropped,
  displacement,
  meanDifference,
  painted,
  pixelAt,
  speckle,
  waves,
  worstDifference,
} from "../support/pictures.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { servers, writeConfig } from "../support/server.js";

const folder = scratchFolders();
const serve = servers();
const UTM = "EPSG:32610";
const KERNELS = ["nearest", "bilinear", "cubic"];
// An origin that lies on no coarser level's grid, and files of odd sizes.
const PLACE = { west: 500_003.5, north: 4_000_001.5, size: 0.5 };
const [COLUMNS, ROWS] = [
  [0, 301, 517, 900],
  [0, 255, 700],
];
const dirs = {
  speckle: folder(),
  waves: folder(),
  flat: folder(),
  hidden: folder(),
  checks: folder(),
  stack: folder(),
  dark: folder(),
  dot: folder(),
  world: folder(),
};
const checks = (x, y) => Array(3).fill(255 * ((x + y) % 2));
let box;
let direct;
let cached;

beforeAll(async () => {
  box = writeQuilt(dirs.speckle, COLUMNS, ROWS, speckle, PLACE);
  writeQuilt(dirs.waves, COLUMNS, ROWS, waves, PLACE);
  writeQuilt(dirs.flat, COLUMNS, ROWS, () => [200, 100, 50], PLACE);
  writeQuilt(dirs.checks, COLUMNS, ROWS, checks, PLACE);
  const hiddenRed = (x, y) => ((x >> 3) % 3 && (y >> 4) % 2 ? [0, 200, 0, 255] : [255, 0, 0, 0]);
  writeQuilt(dirs.hidden, COLUMNS, ROWS, hiddenRed, { ...PLACE, alpha: true });
  const flat = (side, colour) => painted(side, side, () => colour);
  writeGeoTiff(join(dirs.dot, "a.tif"), flat(1, [200, 100, 50]));
  writeGeoTiff(join(dirs.dot, "too-fine.tif"), flat(1, [1, 1, 1]), { size: 1e-12 });
  writeGeoTiff(join(dirs.dot, "too-wide.tif"), flat(1, [1, 1, 1]), { size: 1e30 });
  writeGeoTiff(
    join(dirs.world, "a.tif"),
    painted(722, 361, (x) => (x >= 20 && x < 40 ? [0, 200, 0] : [200, 100, 50])),
    { epsg: 4326, west: -180, north: 90, size: 360 / 722 },
  );
  writeGeoTiff(join(dirs.stack, "a-fine.tif"), flat(10, [1, 1, 1]));
  writeGeoTiff(join(dirs.stack, "b-earlier.tif"), flat(15, [2, 2, 2]), { size: 2 });
  writeGeoTiff(join(dirs.stack, "c-later.tif"), flat(10, [3, 3, 3]), { size: 2 });
  writeGeoTiff(
    join(dirs.dark, "a.tif"),
    painted(3, 1, () => [90, 90, 90]),
  );
  writeGeoTiff(
    join(dirs.dark, "b.tif"),
    painted(5, 1, (x) => Array(3).fill([0, 1, 50, 1, 0][x])),
    { noData: 0 },
  );

  const catalogs = { ...dirs };
  for (const kernel of KERNELS) {
    for (const name of ["speckle", "waves", "flat", "hidden"])
      catalogs[`${name}-${kernel}`] = [dirs[name], `<Resampling>${kernel}</Resampling>`];
  }
  direct = await serve(writeConfig(folder(), catalogs));
  cached = await serve(writeConfig(folder(), catalogs, { caches: '<WarpPixelCache enabled="true"/>' }));
});

// Both lie inside the imagery.
const INSIDE = {
  "EPSG:3857": [-13692270, 4320120, -13691770, 4320490],
  "EPSG:4326": [-122.99975, 36.1418, -122.99535, 36.1445],
};
const shrunk = ([west, south, east, north], share) => {
  const [x, y] = [((east - west) * (1 - share)) / 2, ((north - south) * (1 - share)) / 2];
  return [west + x, south + y, east - x, north - y];
};

describe.each(KERNELS)("with %s resampling", (kernel) => {
  test("at 1:1 a mosaic of lossless files equals the source, across the joins", async () => {
    expect(worstDifference(await direct.map(`speckle-${kernel}`, UTM, box, 900, 700), painted(900, 700, speckle))).toBe(
      0,
    );
  });

  test("abutting files of one colour leave no line at any scale, up to their outer edges", async () => {
    for (const width of [2000, 901, 899, 700, 530, 512, 450, 333, 266, 131, 97]) {
      const map = await direct.map(`flat-${kernel}`, UTM, box, width, Math.round((width * 7) / 9));
      expect(coloursOf(map), `${width} wide`).toEqual(["200,100,50,255"]);
    }
  });

  test("nor do they when reprojected, with or without the Warp cache", async () => {
    for (const [crs, inside] of Object.entries(INSIDE)) {
      for (const width of [1300, 640, 410, 150, 37]) {
        for (const server of [direct, cached]) {
          const map = await server.map(`flat-${kernel}`, crs, shrunk(inside, 0.8), width, Math.round(width * 0.7));
          expect(coloursOf(map), `${crs}, ${width} wide`).toEqual(["200,100,50,255"]);
        }
      }
    }
  });

  test("colour hidden under alpha 0 never bleeds in", async () => {
    for (const [crs, area] of [
      [UTM, box],
      ["EPSG:3857", INSIDE["EPSG:3857"]],
    ]) {
      for (const width of [1500, 640, 200, 50]) {
        const shown = coloursOf(await direct.map(`hidden-${kernel}`, crs, area, width, Math.round(width * 0.75)))
          .map((colour) => colour.split(",").map(Number))
          .filter(([, , , alpha]) => alpha > 0);
        expect(shown.length).toBeGreaterThan(0);
        expect(Math.max(...shown.map(([red]) => red))).toBe(0);
        // Nor does the edge darken. Each halving, and each of two resamplings, rounds colour and alpha by a half.
        const roundings = 2 + Math.max(0, Math.floor(Math.log2(900 / width)));
        const most = (alpha) => 0.5 + (roundings * (255 + 200)) / 2 / alpha;
        expect(shown.filter(([, green, , alpha]) => Math.abs(green - 200) > most(alpha))).toEqual([]);
        expect(Math.abs(shown.reduce((sum, [, green]) => sum + green - 200, 0) / shown.length)).toBeLessThan(1);
      }
    }
  });

  test.each([UTM, "EPSG:3857", "EPSG:4326"])("four tiles in %s stitch into the one large map", async (crs) => {
    const [west, south, east, north] = INSIDE[crs] ?? shrunk(box, 0.9);
    const [x, y] = [(west + east) / 2, (south + north) / 2];
    const quarters = [
      [west, y, x, north],
      [x, y, east, north],
      [west, south, x, y],
      [x, south, east, y],
    ];
    for (const server of [direct, cached]) {
      for (const side of [90, 256, 500]) {
        const whole = await server.map(`waves-${kernel}`, crs, [west, south, east, north], 2 * side, 2 * side);
        for (const [i, quarter] of quarters.entries()) {
          const tile = await server.map(`waves-${kernel}`, crs, quarter, side, side);
          expect(
            worstDifference(tile, cropped(whole, (i % 2) * side, (i >> 1) * side, side, side)),
          ).toBeLessThanOrEqual(kernel === "nearest" ? 0 : 1);
        }
      }
    }
  });
});

for (const [crs, inside] of Object.entries(INSIDE)) {
  for (const [change, share, width] of [
    ["enlarged", 0.2, 600],
    ["near 1:1", 1, 800],
    ["reduced", 1, 300],
    ["much reduced", 1, 110],
  ] as const) {
    testNeeding("gdalwarp")(`in ${crs}, ${change}, the map lies within a quarter pixel of gdalwarp's`, async () => {
      const [area, height] = [shrunk(inside, share), Math.round(width * 0.75)];
      const files = readdirSync(dirs.waves, { recursive: true }).filter((name) => name.endsWith(".tif"));
      const truth = await gdalwarp(
        folder(),
        files.map((name) => join(dirs.waves, name)),
        crs,
        area,
        width,
        height,
      );
      // What moving gdalwarp's picture by a quarter of a pixel would do, and half a grey for rounding.
      const [left, right] = [0, 1].map((x) => cropped(truth, x, x, width - 1, height - 1));
      const allowed = meanDifference(left, right) / 4 + 0.5;
      for (const server of [direct, cached]) {
        for (const layer of ["waves-bilinear", "waves-cubic"]) {
          const map = await server.map(layer, crs, area, width, height);
          expect(displacement(map, truth)).toBeLessThan(0.05);
          expect(meanDifference(map, truth)).toBeLessThan(allowed);
        }
      }
      // The measure does see a shift.
      expect(
        displacement(cropped(truth, 1, 0, width - 1, height), cropped(truth, 0, 0, width - 1, height)),
      ).toBeGreaterThan(0.7);
    });
  }
}

testNeeding("gdalwarp", "gdal_translate")(
  "a reduced JPEG 2000 lies where its full resolution does, with no line at a join",
  async () => {
    const [plain, wavelet] = [folder(), folder()];
    const whole = writeQuilt(plain, [0, 256, 515], [0, 400], waves);
    const files = [0, 1].map((i) => join(plain, "row0", `${i}.tif`));
    for (const [i, file] of files.entries()) {
      await run(
        "gdal_translate",
        "-q",
        "-of",
        "JP2OpenJPEG",
        "-co",
        "QUALITY=100",
        "-co",
        "RESOLUTIONS=4",
        file,
        join(wavelet, `${i}.jp2`),
      );
    }
    const server = await serve([writeConfig(folder(), { wavelet }), "--workers", "1"]);
    for (const width of [250, 129]) {
      const map = await server.map("wavelet", UTM, whole, width, Math.round(width * 0.78));
      expect(displacement(map, await gdalwarp(folder(), files, UTM, whole, map.width, map.height))).toBeLessThan(0.08);
      expect(coloursOf(map).filter((colour) => !colour.endsWith(",255"))).toEqual([]);
    }
  },
);

testNeeding("gdalwarp")("a reduced checkerboard of many files is as grey as gdalwarp's of one", async () => {
  const whole = writeGeoTiff(join(folder(), "a.tif"), painted(900, 700, checks), PLACE);
  const strays = ({ data }) => [...data.filter((_, i) => i % 4 === 0)].map((red) => Math.abs(red - 127.5));
  for (const [crs, area] of [
    [UTM, shrunk(box, 0.9)],
    ["EPSG:3857", INSIDE["EPSG:3857"]],
  ]) {
    for (const width of [540, 470, 301, 123]) {
      const view = [crs, area, width, Math.round(width * 0.76)];
      // Three times the energy, and a grey for rounding.
      const most = Math.sqrt(3) * strays(await gdalwarp(folder(), whole, ...view)).reduce((a, b) => Math.max(a, b)) + 1;
      const found = strays(await direct.map("checks", ...view)).filter((stray) => stray > most);
      // The last pixel of a file with two odd sides has no partner. A kernel spreads it over three by three at most.
      expect(found.length, `${crs}, ${width} wide, over ${most}`).toBeLessThanOrEqual(9);
    }
  }
});

test("a greatly enlarged pixel fills its own bounds and no more, beside files with absurd georeferencing", async () => {
  const map = await direct.map("dot", UTM, [499_999.5, 3_999_998.5, 500_001.5, 4_000_000.5], 1000, 1000);
  const alphas = [249, 250, 749, 750].flatMap((at) => [pixelAt(map, at, 500)[3], pixelAt(map, 500, at)[3]]);
  expect(alphas).toEqual([0, 0, 255, 255, 255, 255, 0, 0]);
});

test("a map that runs past the antimeridian goes on with the other end of the world", async () => {
  for (const west of [160, -200]) {
    const map = await direct.map("world", "EPSG:4326", [west, 0, west + 50, 10], 100, 20);
    expect([39, 40, 70].map((x) => pixelAt(map, x, 10))).toEqual([
      [200, 100, 50, 255],
      [200, 100, 50, 255],
      [0, 200, 0, 255],
    ]);
  }
});

test.each(["EPSG:3413", "EPSG:3031"])("in %s, the world has no hole at the pole and no cut", async (crs) => {
  for (const half of [4e6, 1000]) {
    const { data } = await direct.map("world", crs, [-half, -half, half, half], 200, 200);
    expect(data.filter((value, i) => i % 4 === 3 && value < 255).length, `within ${half} m`).toBe(0);
  }
});

test("finer files are on top, and among equals the later path", async () => {
  const map = await direct.map("stack", UTM, [500_000, 3_999_960, 500_040, 4_000_000], 40, 40);
  expect([5, 15, 25, 35].map((at) => pixelAt(map, at, at))).toEqual([
    [1, 1, 1, 255],
    [3, 3, 3, 255],
    [2, 2, 2, 255],
    [0, 0, 0, 0],
  ]);
});

test("a pixel near no-data lets a lower file through, and stays where there is none", async () => {
  const map = await direct.map("dark", UTM, [500_000, 3_999_999, 500_005, 4_000_000], 5, 1);
  expect([0, 1, 2, 3, 4].map((x) => pixelAt(map, x, 0).slice(2))).toEqual([
    [90, 255],
    [90, 255],
    [50, 255],
    [1, 255],
    [0, 0],
  ]);
});

test("a PNG too large to be cached is whole", async () => {
  const large = await direct.map("speckle", UTM, box, 2300, 1800);
  expect([large.width, large.height, pixelAt(large, 2299, 1799)]).toEqual([2300, 1800, [...speckle(899, 699), 255]]);
});

test("a picture drawn in several strips is whole, as PNG and as JPEG", async () => {
  const [png, jpeg] = [
    await direct.map("waves-nearest", UTM, box, 2700, 2100),
    await direct.map("waves-nearest", UTM, box, 2700, 2100, { format: "image/jpeg" }),
  ];
  const source = painted(900, 700, waves);
  expect(
    worstDifference(
      png,
      painted(2700, 2100, (x, y) => pixelAt(source, Math.floor(x / 3), Math.floor(y / 3))),
    ),
  ).toBe(0);
  // No worse than libjpeg, but for rounding.
  expect(meanDifference(jpeg, png)).toBeLessThan(meanDifference(await throughJpeg(png, 75), png) + 0.5);
});
