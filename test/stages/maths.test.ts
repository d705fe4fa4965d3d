import fc from "fast-check";
import { expect, test } from "vitest";
import { bandMath } from "../../src/index.js";
import { stampOf } from "../../src/stages/maths/expression.js";
import { parseExpression } from "../../src/stages/maths/parse.js";
import { numpy, worstError } from "../catalog/scenes/support.js";
import { computed } from "../library/support.js";
import { testNeeding } from "../support/needs.js";

const VALUES = [-7.5, -2, -1, -0.25, 0, 0.5, 1, 2.5, 3, 8, 21824];
const pairs = computed(VALUES.length, VALUES.length, (x, y, band) => VALUES[band ? y : x], {
  bands: 2,
  type: "float32",
});
const NAMED = "abs sqrt floor ceil round exp log log10 log2 sin cos tan arcsin arccos arctan tanh".split(" ");
/** Each as numpy spells it, where that differs. */
const EXPRESSIONS = {
  ...Object.fromEntries(NAMED.map((name) => [`${name}(b1)`, `np.${name}(b1)`])),
  ...Object.fromEntries(
    ["+", "-", "*", "/", "%", "**", "<", "<=", ">", ">=", "==", "!="].map((sign) => [`b1 ${sign} b2`, ""]),
  ),
  "-b1 ** 2 + 3 * b2 - 4 / 2 / b1 - -1e-1": "",
  "2 ** -b1 ** 2 + b2 * 0": "",
  "b1 > 0 and b2 > 0 or not b1 > b2": "(b1 > 0) & (b2 > 0) | ~(b1 > b2)",
  "0 < b1 <= b2": "(0 < b1) & (b1 <= b2)",
  "b1 in (3, 8, b2)": "np.isin(b1, (3, 8)) | (b1 == b2)",
  "b1 NOT IN [1]": "b1 != 1",
  "where(b2 == 0, 9, b1 / b2)": "np.where(b2 == 0, 9, b1 / b2)",
  "min(b1, b2, 2) + max(b1, b2)": "np.minimum(np.minimum(b1, b2), 2) + np.maximum(b1, b2)",
  "clip(b1, -1, 2) × atan2(b1, b2)": "np.clip(b1, -1, 2) * np.arctan2(b1, b2)",
  "floor(abs(b1)) >> 1 & 5 | bit(floor(abs(b2)), 6)": "abs(b1).astype(int) >> 1 & 5 | abs(b2).astype(int) >> 6 & 1",
};

testNeeding("gdalinfo")("every operator and function gives what numpy does in float32", async () => {
  const spelt = Object.entries(EXPRESSIONS).map(([ours, theirs]) => [ours, `floats((${theirs || ours}).ravel())`]);
  const truth = await numpy(".", Object.fromEntries(spelt), `b1, b2 = np.meshgrid(*[np.array([${VALUES}], "f4")] * 2)`);
  for (const text of Object.keys(EXPRESSIONS))
    expect.soft(worstError((await bandMath(pairs, text).read()).data, truth[text]), text).toBeLessThan(1e-6);
});

test("an expression is bounded in length, depth, bands and results", () => {
  const many = (count, sign) => Array.from({ length: count }, (_, i) => `b${i + 1}`).join(sign);
  const nested = (depth) => `${"(".repeat(depth)}b1${")".repeat(depth)}`;
  for (const [within, beyond, cause] of [
    ["b1".padEnd(1000), "b1".padEnd(1001), /1000 characters/],
    [nested(32), nested(33), /32 levels/],
    [`${"-".repeat(32)}b1`, `${"-".repeat(900)}b1`, /32 levels/],
    [many(16, "+"), many(17, "+"), /16 bands/],
    ["b1;".repeat(16), "b1;".repeat(17), /16 expressions/],
  ] as const) {
    expect(parseExpression(within).bands[0].name).toBe("b1");
    expect(() => parseExpression(beyond)).toThrow(cause);
  }
});

test("any text is computed, or refused with its place", async () => {
  const words =
    "b1 b2 1 0 .5 1e99 nan ( ) , ; + - * / % ** < == & | >> and or not in [ ] where( min( bit( . ' __proto__ ( 😀".split(
      " ",
    );
  const texts = fc.array(fc.constantFrom(...words), { maxLength: 7 }).map((some) => `b1 ${some.join(" ")}`);
  const check = async (text) => {
    let image;
    try {
      image = bandMath(pairs, text);
    } catch (error) {
      expect([error.code, error.message]).toEqual([
        "bad-argument",
        expect.stringMatching(/ at (character \d+|its end)/),
      ]);
      return;
    }
    expect(((await image.read()).data as Float32Array).some((value) => Math.abs(value) === Infinity)).toBe(false);
  };
  await fc.assert(fc.asyncProperty(texts, check), { seed: 1, numRuns: 2000 });
});

test("expressions in which a band and a number change places have different stamps", () => {
  const texts = ["b1 < 0", "0 < b1", "(b1 - 1) / b2", "(b1 - b2) / 1"];
  expect(new Set(texts.map((text) => stampOf(parseExpression(text)))).size).toBe(texts.length);
  // Stored blocks are named by it.
  expect(stampOf(parseExpression("b1 < 0"))).toBe('[["0","0","<,0,1"],[2]]');
});
