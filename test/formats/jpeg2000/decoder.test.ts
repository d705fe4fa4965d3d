import { readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect } from "vitest";
import { openReader } from "../../../src/formats/open.js";
import { memorySource } from "../../../src/io/byte-source.js";
import { bytesPerSample } from "../../../src/raster/sample-types.js";
import { shownBands } from "../../../src/stages/display.js";
import { readContext } from "../../../src/stages/read-context.js";
import { corpus, testNeeding } from "../../support/needs.js";
import { run } from "../../support/programs.js";
import { drawn, readFile } from "../../support/read.js";
import { scratchFolders } from "../../support/scratch.js";
import { openInMemory } from "../samples.js";
import { box, interleaveTileParts, packHeaders, short, wrap } from "./rewrite.js";
import { compressed, mutate, openJpegPlanes, randomNumbers, readerOf, samplesOf } from "./support.js";

const folder = scratchFolders()();
const test = testNeeding("opj_compress", "opj_decompress");

function saved(name, bytes) {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

/** Floats round differently, so the 9/7 wavelet may be one out, or four in 16 bits. */
async function expectAsOpenJpeg(file, levels = [0, 1], ...options) {
  for (const level of levels) {
    const { reader, data, width, height } = await readFile(file, level);
    const { type, bands, lossy, palette, colorModel } = reader.info;
    const ours = samplesOf(data, type);
    const planes = await openJpegPlanes(file, "-r", level, ...options);
    expect([width, height, palette ? 3 : bands]).toEqual([planes[0].width, planes[0].height, planes.length]);
    let worst = 0;
    for (const [band, { values }] of planes.entries()) {
      for (let at = 0; at < values.length; at++)
        worst = Math.max(worst, Math.abs((palette?.[4 * ours[at] + band] ?? ours[at * bands + band]) - values[at]));
    }
    expect(worst, `level ${level} of ${colorModel}`).toBeLessThanOrEqual(
      lossy || file.includes("ycc") ? bytesPerSample(type) ** 2 : 0,
    );
  }
}

const LAYERED = "-r 40,12,4 -c [64,64],[32,64],[32,16] -t 190,150 -n 4";
const CASES = [
  [""],
  ["-I"],
  ["-I -r 30 -mct 0"],
  ["-r 20,5"],
  ...["LRCP", "RLCP", "RPCL", "PCRL", "CPRL"].flatMap((order) => [
    [`-p ${order} ${LAYERED}`],
    [`-p ${order} ${LAYERED} -I -PLT -TLM -d 37,21 -T 5,10`],
  ]),
  ...[1, 2, 4, 8, 16, 32, 5, 63].map((style) => [`-M ${style} -r 20,6,1`]),
  ["-SOP -EPH -r 20,5"],
  ["-SOP -EPH -PLT -r 20,5"],
  ["-b 4,4 -r 3"],
  ["-b 1024,4 -n 3"],
  ["-b 4,1024 -I"],
  ...["R -p RPCL", "C -p CPRL"].map((parts) => [`-TP ${parts} ${LAYERED} -TLM`]),
  ["-r 20,8,1 -POC T1=0,0,3,3,3,CPRL/T1=3,0,3,6,3,RLCP"],
  ["-TP L -r 20,5 -t 200,200"],
  ["-ROI c=0,U=6"],
  ["-t 33,17 -d 1,3 -n 5", { width: 100, height: 50 }],
  ["-d 7,9 -n 4 -I", { width: 100, height: 50 }],
  ["", { bits: 16 }],
  ["-I -r 4", { bits: 16 }],
  ["", { bits: 12, signed: true, bands: 1 }],
  ["-I", { signed: true, bands: 2 }],
  ["", { bits: 4, bands: 1 }],
  ["", { bands: 7 }],
];
for (const [options, image] of CASES) {
  test(`decodes as OpenJPEG does: ${options} ${JSON.stringify(image) ?? ""}`, async () =>
    expectAsOpenJpeg(await compressed(folder, options, image)));
}

test("subsampled components are repeated, in every progression by position", async () => {
  for (const order of ["RPCL", "PCRL", "CPRL"]) {
    // A fourth component keeps OpenJPEG from taking them for luma and chroma.
    const image = { width: 320, height: 288, bands: 4, steps: [1, 2, 4, 1] };
    await expectAsOpenJpeg(await compressed(folder, `-mct 0 -p ${order} -c [32,32] -n 4`, image), [0], "-upsample");
  }
});

test("luma and chroma become RGB", async () => {
  const codestream = readFileSync(await compressed(folder, "-mct 0", { width: 320, height: 288, steps: [1, 2, 2] }));
  await expectAsOpenJpeg(saved("ycc.jp2", wrap(codestream, 18)), [0]);
});

test("a palette is read", async () => {
  const entries = Buffer.from(Array.from({ length: 768 }, (_, at) => at * 37));
  const palette = box("pclr", short(256), Buffer.from([3, 7, 7, 7]), entries);
  const mapping = box("cmap", Buffer.from([0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 1, 2]));
  const codestream = readFileSync(await compressed(folder, "", { bands: 1 }));
  await expectAsOpenJpeg(saved("palette.jp2", wrap(codestream, 16, palette, mapping)), [0]);
});

test("channels are put in the order of their colours, and alpha is known", async () => {
  const roles = box("cdef", ...[4, 0, 0, 3, 1, 0, 2, 2, 0, 1, 3, 1, 0].map(short));
  const file = saved("bgra.jp2", wrap(readFileSync(await compressed(folder, "", { bands: 4 })), 16, roles));
  await expectAsOpenJpeg(file, [0]);
  expect((await readFile(file)).reader.info).toMatchObject({ colorModel: "rgb", alphaBand: 3 });
});

async function fromGdal(name, options) {
  const source = saved("blank.vrt", '<VRTDataset rasterXSize="8" rasterYSize="8"><VRTRasterBand/></VRTDataset>');
  const words = `-q -of JP2OpenJPEG --config GDAL_PAM_ENABLED NO ${options}`.split(" ");
  await run("gdal_translate", words, source, join(folder, name));
  return (await readFile(join(folder, name))).reader.info;
}

for (const [colours, shown] of [
  ["alpha,blue,green,red", [3, 2, 1]],
  ["undefined,red,green,blue", [1, 2, 3]],
]) {
  testNeeding("gdal_translate")(`colours are found behind another channel: ${colours}`, async () =>
    expect(shownBands(await fromGdal(`${colours}.jp2`, `-b 1 -b 1 -b 1 -b 1 -colorinterp ${colours}`))).toEqual(shown),
  );
}

testNeeding("gdal_translate")("GMLJP2 may say that its offset vectors are in the other order", async () => {
  const place = "-a_srs EPSG:4326 -a_ullr 10 50 18 46 -co GeoJP2=NO";
  const info = await fromGdal("other-order.jp2", `${place} --config GDAL_JP2K_ALT_OFFSETVECTOR_ORDER TRUE`);
  expect(info).toMatchObject({ transform: [10, 1, 0, 50, 0, -0.5], placeCorrection: "offset-order" });
});

for (const kind of ["PPM", "PPT"]) {
  test(`packet headers may be packed in ${kind} markers`, async () => {
    const codestream = readFileSync(
      await compressed(folder, `-SOP -EPH -p RPCL ${LAYERED} ${kind === "PPM" ? "-TP R" : ""}`),
    );
    await expectAsOpenJpeg(saved(`${kind}.j2k`, packHeaders(codestream, kind)));
  });
}

test("tile-parts may come in any order, even against what the TLM marker says", async () => {
  const file = await compressed(folder, `-TP R -p RPCL -TLM ${LAYERED}`);
  const shuffled = await readFile(saved("shuffled.j2k", interleaveTileParts(readFileSync(file))));
  expect(shuffled.data.equals((await readFile(file)).data)).toBe(true);
});

for (const [name, componentCount, bitsPerSample, isLossless] of [
  ["16 bits, with coefficients of 17", 1, 16, true],
  ["16 bits, lossy", 3, 16, false],
  ["four bands", 4, 8, true],
] as const) {
  test(`HTJ2K is decoded as OpenJPEG does: ${name}`, async () => {
    const openJph = await createRequire(import.meta.url)("@cornerstonejs/codec-openjph")({ print: () => {} });
    const encoder = new openJph.HTJ2KEncoder();
    const frame = { width: 300, height: 270, bitsPerSample, componentCount, isSigned: false };
    const { buffer, byteOffset } = encoder.getDecodedBuffer({ ...frame, isUsingColorTransform: componentCount > 1 });
    const samples = new (bitsPerSample > 8 ? Uint16Array : Uint8Array)(buffer, byteOffset, 300 * 270 * componentCount);
    const random = randomNumbers(2);
    // Stripes of nearly the whole range.
    for (let at = 0; at < samples.length; at++)
      samples[at] = ((at % 300 < 150 ? at % 2 : 0.5) * 0.8 + 0.05 * random()) * 2 ** bitsPerSample;
    encoder.setQuality(isLossless, 0.00002);
    encoder.encode();
    await expectAsOpenJpeg(saved(`${name}.j2c`, Buffer.from(encoder.getEncodedBuffer())));
  });
}

test("a large image with no precincts is warned of", async () => {
  const codestream = readFileSync(await compressed(folder, "-r 50"));
  expect((await readerOf(codestream)).storage.warnings).toEqual([]);
  for (const field of [8, 12, 24, 28]) codestream.writeUInt32BE(5000, field);
  expect((await readerOf(codestream)).storage.warnings[0]).toMatch(/precincts are 5000 × 5000/);
});

test("opening reads headers only, and a window reads a small share of an untiled file", async () => {
  const bytes = readFileSync(await compressed(folder, "-b 32,32", { width: 1536, height: 1536, bands: 1 }));
  let read = 0;
  const readInto = (target, position) => {
    read += target.length;
    return memorySource(bytes).readInto(target, position);
  };
  const reader = await openReader({ name: "a", source: { size: bytes.length, readInto }, sidecars: [] } as never);
  expect(read).toBeLessThan(10_000);
  await drawn(reader, { x: 800, y: 800, width: 200, height: 200 });
  expect(read).toBeLessThan(bytes.length / 3);
});

test("cells that are read side by side, as remote ones are, find their tile and its packets once", async () => {
  const bytes = readFileSync(await compressed(folder, "-c [64,64] -n 3 -r 4", { width: 768, height: 512, bands: 1 }));
  const headerReads = async (readsAhead) => {
    const reads = [];
    await drawn(await openInMemory({ image: bytes }, reads), undefined, 0, { ...readContext(), readsAhead });
    return reads.filter((length) => [512, 1024, 16384].includes(length)).length;
  };
  expect(await headerReads(true)).toBe(await headerReads(false));
});

test("a file that is cut short, or claims an impossible size, is refused when it is opened", async () => {
  const codestream = readFileSync(await compressed(folder, "-r 20"));
  for (const whole of [codestream, wrap(codestream, 16)]) {
    await expect(readerOf(whole.subarray(0, -100))).rejects.toThrow(/cut short/);
    await readerOf(Buffer.concat([whole, Buffer.alloc(100)]));
  }
  for (const field of [8, 12, 24, 28]) codestream.writeUInt32BE(2_000_000_000, field);
  await expect(readerOf(codestream)).rejects.toThrow(/more than its data can hold/);
});

const ROUNDS = Number(process.env.SKYQUILT_FUZZ_ROUNDS ?? 120);

test("damaged files are read or refused, and nothing else", async () => {
  const small = { width: 70, height: 60 };
  const packed = readFileSync(await compressed(folder, "-SOP -EPH -r 20,10 -n 3 -M 5", small));
  for (const [seed, bytes] of [
    readFileSync(await compressed(folder, "-t 40,40 -n 3 -r 20,8 -PLT -TLM -p RPCL -c [16,16] -I", small)),
    readFileSync(
      await compressed(folder, "-r 9,5 -n 4 -POC T1=0,0,2,2,3,CPRL/T1=2,0,2,4,3,LRCP", { ...small, suffix: "jp2" }),
    ),
    packHeaders(packed, "PPM"),
  ].entries()) {
    const { refused, read } = await mutate(bytes, ROUNDS, seed);
    expect(Math.min(refused, read)).toBeGreaterThan(ROUNDS / 10);
  }
}, 3_600_000);

testNeeding("corpus")(
  "damaged HTJ2K and georeferencing are read or refused, and nothing else",
  async () => {
    for (const name of ["htj2k-lossy-tiled.jph", "bogota-gmljp2.jp2"]) {
      const { refused, read } = await mutate(readFileSync(corpus("jp2", name)), ROUNDS / 4, 5);
      expect(Math.min(refused, read)).toBeGreaterThan(0);
    }
  },
  3_600_000,
);
