import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { AnswerMemory } from "../../src/engine/answer-memory.js";
import { TaskQueue } from "../../src/engine/pool/task-queue.js";

beforeEach(
  () =>
    void vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval", "performance"] }),
);
afterEach(() => void vi.useRealTimers());

const [TILE, MAP, MIB] = [256 * 256, 1024 * 768, 2 ** 20];

/** A queue over one worker, which ends its task when it is told to. */
function oneLane() {
  const started = [];
  let settle;
  const worker = {
    run({ input }, _, done) {
      started.push(input);
      settle = done;
    },
    cancel() {},
  };
  const queue = new TaskQueue([{ worker, number: 0 }], 1, { onReport() {}, onCrash() {} });
  const workload = { state: { threadSettings: { imageManager: { timeout: 120 } } }, catalogs: [] };
  const failed = [];
  const submit = (name, client, pixels) =>
    queue.submit("render", name, workload, { client, pixels }).done.catch(({ code }) => failed.push(`${name} ${code}`));
  return { started, failed, submit, finish: () => settle({}) };
}

test("a tile goes before the maps that wait, and before another client's backlog of tiles", () => {
  const { started, submit, finish } = oneLane();
  for (let i = 0; i < 6; i++) submit("map", "a", MAP);
  submit("own tile", "a", TILE);
  finish();
  for (let i = 0; i < 50; i++) submit("backlog", "a", TILE);
  submit("other's tile", "b", TILE);
  finish();
  finish();
  expect(started.slice(0, 2)).toEqual(["map", "own tile"]);
  expect(started.slice(2)).toContain("other's tile");
});

test("maps get their share beside endless tiles", () => {
  const { started, submit, finish } = oneLane();
  for (let i = 0; i < 100; i++) submit("tile", "a", TILE);
  for (let i = 0; i < 3; i++) submit("map", "b", MAP);
  for (let i = 0; i < 3 * (MAP / TILE + 1) + 1; i++) finish();
  expect(started.filter((name) => name === "map")).toHaveLength(3);
});

test("the queue holds 134 megapixels, and beyond that the client that has the most gives way", async () => {
  const { failed, submit } = oneLane();
  for (let i = 0; i <= 170; i++) submit(`map ${i}`, "a", MAP);
  expect(() => submit("map", "a", MAP)).toThrow(/busy/);
  submit("other's", "b", MAP);
  await vi.advanceTimersByTimeAsync(0);
  expect(failed).toEqual(["map 170 overloaded"]);
});

test("a task is refused after 20 s in the queue, though nothing else happens", async () => {
  const { failed, submit } = oneLane();
  submit("running", "a", TILE);
  submit("waiting", "a", TILE);
  await vi.advanceTimersByTimeAsync(19_900);
  expect(failed).toEqual([]);
  await vi.advanceTimersByTimeAsync(400);
  expect(failed).toEqual(["waiting overloaded"]);
});

test("large answers have 512 MiB, and one client 320; others wait for room, for 20 s", async () => {
  const memory = new AnswerMemory();
  const { signal } = new AbortController();
  const first = await memory.reserve("a", 320 * MIB, signal);
  expect([memory.fits("a", 1), memory.fits("b", 192 * MIB), memory.fits("b", 193 * MIB)]).toEqual([false, true, false]);
  const waiting = memory.reserve("b", 256 * MIB, signal);
  first[Symbol.dispose]();
  await waiting;
  const refused = expect(memory.reserve("c", 257 * MIB, signal)).rejects.toThrow(/busy/);
  await vi.advanceTimersByTimeAsync(20_000);
  await refused;
  expect([memory.bytes, memory.queued, memory.fits("c", 0)]).toEqual([256 * MIB, 0, true]);
});
