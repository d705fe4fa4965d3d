import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { encode, FileStream, MemoryStream, openImage, openRaw, SubStream } from "../../src/index.js";
import { gdalSamples } from "../support/gdal.js";
import { testNeeding } from "../support/needs.js";
import { run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { bytesOf, callbackOver, compared, computed, placedAt } from "./support.js";

const folder = scratchFolders();
const DIGITS = "0123456789";

function fileOf(bytes, mode = "r+") {
  const path = join(folder(), "bytes.bin");
  writeFileSync(path, bytes);
  return new FileStream(path, mode);
}
const within = (make) => (bytes) =>
  new SubStream(make(Buffer.concat([Buffer.from("<<<"), bytes, Buffer.from(">>>")])), 3, bytes.length + 2);
const late = (bytes) => callbackOver(bytes, { isLate: true, most: Math.ceil(bytes.length / 7) });
const KINDS = {
  file: fileOf,
  memory: (bytes) => new MemoryStream(bytes),
  callback: (bytes) => callbackOver(bytes),
  "callback with short reads": (bytes) => callbackOver(bytes, { most: Math.ceil(bytes.length / 99) }),
  "callback with promises": late,
  "sub-stream of a file": within(fileOf),
  "sub-stream of promises": within(late),
  "sub-stream of a sub-stream": within(within((bytes) => new MemoryStream(bytes))),
};

async function text(stream, length) {
  const buffer = Buffer.alloc(length);
  return buffer.toString("latin1", 0, await stream.read(buffer));
}
const failure = (call) => expect((async () => call())()).rejects;

describe.each(Object.entries(KINDS))("a %s", (kind, make) => {
  const opened = async () => {
    const stream = make(Buffer.from(DIGITS));
    await stream.open();
    return stream;
  };

  test("opens once, closes twice, and opens again at the start", async () => {
    const stream = make(Buffer.from(DIGITS));
    expect(stream.id).toMatch(/^\w+:/);
    expect(await stream.isOpen()).toBe(false);
    await failure(() => text(stream, 1)).toThrow(/not open/);
    await stream.open();
    await failure(() => stream.open()).toThrow(/open already/);
    await text(stream, 4);
    await stream.close();
    await stream.close();
    expect(await stream.isOpen()).toBe(false);
    await stream.open();
    expect(await text(stream, 2)).toBe("01");
    await stream.dispose();
    await failure(() => stream.open()).toThrow(/disposed/);
  });

  test("is at its end only after a read past it, until a seek", async () => {
    const stream = await opened();
    expect([await text(stream, 10), await stream.isEOF()]).toEqual([DIGITS, false]);
    expect([await text(stream, 1), await stream.isEOF()]).toEqual(["", true]);
    await stream.seek(-2, "end");
    expect(await stream.isEOF()).toBe(false);
    expect([await text(stream, 5), await stream.isEOF(), await stream.tell()]).toEqual(["89", true, 10]);
  });

  test("seeks from each origin, and never before the start", async () => {
    const stream = await opened();
    await stream.seek(6, "begin");
    await stream.seek(-2, "current");
    for (const [offset, origin] of [
      [-1, "begin"],
      [-5, "current"],
      [-11, "end"],
      [0.5, "begin"],
      [0, "middle"],
    ])
      await failure(() => stream.seek(offset, origin)).toMatchObject({ code: "bad-argument" });
    expect(await text(stream, 2)).toBe("45");
    await stream.seek(1, "end");
    expect(await text(stream, 2)).toBe("");
  });

  test("has duplicates that start closed, with their own position", async () => {
    const stream = await opened();
    await stream.seek(5, "begin");
    const twin = await stream.duplicate();
    expect(await twin.isOpen()).toBe(false);
    await twin.open();
    expect([await text(twin, 2), await text(stream, 2)]).toEqual(["01", "56"]);
    await twin.close();
    expect(await text(stream, 1)).toBe("7");
  });

  test("takes calls in order when they are not awaited", async () => {
    const stream = make(Buffer.from(DIGITS));
    const buffer = Buffer.alloc(6);
    stream.open();
    stream.seek(2, "begin");
    stream.write(Buffer.from("abc"));
    stream.seek(-4, "current");
    const count = stream.read(buffer);
    expect(count instanceof Promise).toBe(kind.includes("promises"));
    expect([await count, buffer.toString()]).toEqual([6, "1abc56"]);
  });
});

test("a sub-stream writes nothing outside its range, and closes its parent", () => {
  const bytes = Buffer.from(DIGITS);
  const parent = new MemoryStream(bytes);
  const part = new SubStream(parent, 2, 4);
  part.open();
  expect([part.write(Buffer.from("abcdef")), part.isEOF()]).toEqual([3, true]);
  part.seek(4, "begin");
  expect([part.write(Buffer.from("x")), bytes.toString()]).toEqual([0, "01abc56789"]);
  part.dispose();
  expect(parent.isOpen()).toBe(false);
  parent.open();
  new SubStream(parent, 0, 1, true).dispose();
  expect(() => parent.open()).toThrow(/disposed/);
  expect(() => new SubStream(parent, 5, 4)).toThrow(/end is "4"/);
});

test("sub-streams of one slow parent do not disturb each other", async () => {
  const parent = late(Buffer.from(DIGITS));
  const parts = [new SubStream(parent, 0, 4), new SubStream(parent, 5, 99)];
  await Promise.all(parts.map((part) => part.open()));
  expect(await Promise.all(parts.map((part) => text(part, 9)))).toEqual(["01234", "56789"]);
  await parts[1].seek(0, "end");
  expect(await parts[1].tell()).toBe(5);
});

test("an image opens from above 4 GiB", async () => {
  const start = 2 ** 32 + 5;
  const bytes = await encode(
    computed(9, 7, (x, y) => x + 9 * y),
    "geotiff",
  );
  const file = fileOf("", "w");
  file.open();
  file.seek(start, "begin");
  file.write(bytes);
  expect(file.tell()).toBe(start + bytes.length);
  const image = await openImage(new SubStream(file, start, start + bytes.length - 1));
  expect([...(await image.read()).data]).toEqual([...Array(63).keys()]);
  await image.close();
  expect(file.isOpen()).toBe(false);
});

test("a callback's wrong count is refused, and one that is left out is named", async () => {
  const stream = callbackOver(Buffer.from(DIGITS), { read: () => 99, write: undefined, duplicate: undefined });
  stream.open();
  expect(() => stream.read(Buffer.alloc(2))).toThrow(/returned 99/);
  expect(() => stream.write(Buffer.alloc(2))).toThrow(/no write callback/);
  expect(() => stream.duplicate()).toThrow(/no duplicate callback/);
});

test("a stream that was open stays open, and one that fails to open as an image is closed", async () => {
  const stream = new MemoryStream(
    await encode(
      computed(2, 2, () => 1),
      "png",
    ),
  );
  stream.open();
  await (await openImage(stream)).close();
  expect(stream.isOpen()).toBe(true);
  const junk = new MemoryStream(Buffer.from(DIGITS));
  await expect(openImage(junk)).rejects.toMatchObject({ code: "unsupported" });
  expect(junk.isOpen()).toBe(false);
});

describe("every reader", () => {
  const FORMATS = {
    "tiled.tif": ["-co", "TILED=YES", "-co", "COMPRESS=LZW"],
    "plain.png": [],
    "plain.jpg": [],
    "lossless.jp2": ["-co", "REVERSIBLE=YES", "-co", "QUALITY=100", "-co", "BLOCKXSIZE=128", "-co", "BLOCKYSIZE=128"],
    "blocks.ntf": [],
    "raw.bil": ["-of", "EHdr"],
    "erdas.img": [],
  };
  for (const [name, options] of Object.entries(FORMATS)) {
    testNeeding("gdal_translate")(`reads ${name} from every kind of stream at once, and passes on errors`, async () => {
      const here = folder();
      const picture = computed(300, 280, (x, y, band) => 120 + 100 * Math.sin(x / 19 + y / 31 + band), {
        bands: 3,
        ...placedAt(0, 0),
      });
      writeFileSync(join(here, "source.tif"), await encode(picture, "geotiff"));
      await run("gdal_translate", "-q", options, join(here, "source.tif"), join(here, name));
      const bytes = readFileSync(join(here, name));
      const truth = bytesOf(await (await openImage(join(here, name))).read());
      // JPEG decoders may enlarge chroma differently.
      const { worst } = compared(truth, await gdalSamples(here, join(here, name)));
      expect(worst).toBeLessThanOrEqual(name === "plain.jpg" ? 8 : 0);
      const header = () => ({ hdr: new FileStream(join(here, "raw.hdr")) });
      const open = (stream) => openImage(stream, { sidecars: name === "raw.bil" ? header() : {} });
      const reads = Object.entries(KINDS).map(async ([kind, make]) => {
        const image = await open(make(bytes));
        const [bottom, top] = await Promise.all([image.read({ y: 140 }), image.read({ height: 140 })]);
        await image.close();
        expect(Buffer.concat([bytesOf(top), bytesOf(bottom)]).equals(truth), kind).toBe(true);
      });
      await Promise.all(reads);

      const cause = new Error("the line is down");
      for (let failing = 0, hasFailed = true; hasFailed && failing < 30; failing++) {
        let calls = 0;
        const seek = (user, offset, origin) => {
          if (calls++ === failing) throw cause;
          user.at = origin === "end" ? bytes.length : offset;
        };
        const error = await open(callbackOver(bytes, { seek }))
          .then((image) => image.read().finally(() => image.close()))
          .then(
            () => undefined,
            (thrown) => thrown,
          );
        hasFailed = calls > failing;
        if (hasFailed) expect([error?.code, error?.cause], `call ${failing}`).toEqual(["io", cause]);
      }
    });
  }
});

test("the raw reader takes a layout in place of a header", async () => {
  const bytes = Buffer.from("ffff" + "0001" + "fffe" + "0003" + "0004", "hex");
  const layout = { width: 2, height: 1, bands: 2, type: "int16", interleave: "bsq", byteOrder: "big", offset: 2 };
  expect((await (await openRaw(new MemoryStream(bytes), layout)).read()).data).toEqual(Int16Array.of(1, 3, -2, 4));
  const signed = await openRaw(new MemoryStream(bytes), { width: 2, height: 2, bands: 1, type: "int8" });
  expect((await signed.read()).data).toEqual(Int8Array.of(-1, -1, 0, 1));
  expect((await signed.read({ mag: 0.5 })).data).toEqual(Int8Array.of(0));
  await expect(openRaw(new MemoryStream(bytes), { ...layout, height: 2 })).rejects.toThrow(/byte 18, but it has 10/);
});
