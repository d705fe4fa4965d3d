import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { hasCode } from "../../../src/base/errors.js";
import { openContainer } from "../../../src/formats/jpeg2000/boxes.js";
import { memorySource } from "../../../src/io/byte-source.js";
import { CacheModel } from "../../../src/protocols/jpip/cache-model.js";
import { messagesFor } from "../../../src/protocols/jpip/messages.js";
import { makePlan } from "../../../src/protocols/jpip/planner/plan.js";
import { parseRequest } from "../../../src/protocols/jpip/request.js";
import { frame } from "../../../src/protocols/jpip/view.js";
import { compressed, mutate, randomNumbers } from "../../formats/jpeg2000/support.js";
import { testNeeding } from "../../support/needs.js";
import { scratchFolders } from "../../support/scratch.js";

const ROUNDS = Number(process.env.SKYQUILT_FUZZ_ROUNDS ?? 120);
const test = testNeeding("opj_compress");
const folder = scratchFolders()();
const made = async () =>
  readFileSync(
    await compressed(folder, "-t 50,40 -d 5,3 -n 3 -r 20,8 -c [16,16]", { width: 90, height: 70, suffix: "jp2" }),
  );
const FIELDS =
  "fsiz=60,50,closest&roff=10,12&rsiz=30,20&comps=0,1-2&layers=2&len=900&align=no&stream=0-&qid=4&metareq=[xml_:9/w;*]R0D1&model=[0]Hm,P17:40,-P*:L1,-t0c1r2p3-4&type=jpp-stream&cnew=http";

/** All that the server does with a request, short of sending. */
async function answer(container, query) {
  const request = parseRequest(new URLSearchParams(query));
  const { canvas, decompositions, coding } = container.codestream;
  const { view, headers } = frame(request, { canvas, decompositions, ...coding }, 2000);
  const hooks = { memoOf: () => ({ recall: () => undefined, keep: () => {} }), onDamage: () => {} };
  const order = {
    type: "jpp-stream",
    view,
    boxes: request.boxes,
    placeholderThreshold: 32,
    ignoreRelevance: false,
  } as const;
  const model = new CacheModel();
  model.apply(request.model);
  const limits = { bytes: request.len ?? Infinity, align: request.align, longestBody: 100 };
  const messages = [...messagesFor(await makePlan(container, order, hooks), model, limits)];
  expect(messages.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(limits.bytes);
  expect(Object.values(headers).join()).toMatch(/^[\d,]*$/);
}

test("any request is answered within its limit, or refused", async () => {
  const container = await openContainer(memorySource(await made()));
  const random = randomNumbers(3);
  const pieces = [..."0019,,-*:[]!&=;L%", "", "", "999999999999999", "1e9", "\0", "é"];
  const counts = { answered: 0, refused: 0 };
  for (let round = 0; round < 15 * ROUNDS; round++) {
    const letters = [...FIELDS];
    for (let edits = 0; edits <= round % 3; edits++)
      letters[Math.floor(random() * letters.length)] = pieces[Math.floor(random() * pieces.length)];
    try {
      await answer(container, letters.join(""));
      counts.answered++;
    } catch (error) {
      if (!hasCode(error, "bad-argument")) throw new Error(letters.join(""), { cause: error });
      counts.refused++;
    }
  }
  expect(Math.min(counts.answered, counts.refused)).toBeGreaterThan(ROUNDS);
}, 3_600_000);

test("a damaged file is served or refused", async () => {
  const { read, refused } = await mutate(await made(), ROUNDS, 9, async (bytes) =>
    answer(await openContainer(memorySource(bytes)), FIELDS),
  );
  expect(Math.min(read, refused)).toBeGreaterThan(ROUNDS / 10);
}, 3_600_000);
