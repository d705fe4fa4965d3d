// Preloaded into every thread of a server under test, to make its file operations fail. SKYQUILT_FAULTS is JSON:
//   root      Operations on paths under it are the ones that count.
//   refuse    An error code with which every write under the root fails.
//   hangFile  While this file exists, a scanner that opens or lists anything under the root hangs.
//   slowFile  While this file exists, each listing under the root takes 250 ms, and adds a byte to it.
//   brokenFile  While this file exists, render threads fail as they start.
//   faultFile  The name of the operation that `x-fail-at` hits is written here.
//   tellsMain  Each write under the root that holds up the main thread is printed.
//   noEvents  Folders send no change events, as on a network share.
// A request's `x-fail-at: N` header makes the Nth operation from then on fail. A render thread that opens a file named
// *deadly* ends, and one that opens *sticky* hangs.
const fs = require("node:fs");
const threads = require("node:worker_threads");
const { root, refuse, noEvents, hangFile, slowFile, brokenFile, faultFile, tellsMain } = JSON.parse(
  process.env.SKYQUILT_FAULTS,
);

if (threads.isMainThread) threads.setEnvironmentData("countdown", new Int32Array(new SharedArrayBuffer(4)));
const countdown = threads.getEnvironmentData("countdown");
require("node:diagnostics_channel").subscribe("http.server.request.start", ({ request }) => {
  if (request.headers["x-fail-at"]) Atomics.store(countdown, 0, Number(request.headers["x-fail-at"]));
});

const WRITES = ["writeFileSync", "mkdirSync", "renameSync", "unlinkSync", "rmSync"];
const READS = ["openSync", "readSync", "fstatSync", "statSync"];
const { writeSync, writeFileSync } = fs;
const descriptors = new Set();
const isRenderThread = Boolean(threads.workerData?.shared);

if (brokenFile && isRenderThread && fs.existsSync(brokenFile)) throw new RangeError("no memory");

for (const name of [...WRITES, ...READS]) {
  const real = fs[name];
  fs[name] = (target, ...rest) => {
    const counts = root && (typeof target === "number" ? descriptors.has(target) : String(target).startsWith(root));
    if (counts && tellsMain && threads.isMainThread && WRITES.includes(name)) writeSync(2, `main waits in ${name}\n`);
    if (counts && refuse && WRITES.includes(name)) throw Object.assign(new Error(refuse), { code: refuse });
    if (counts && (isRenderThread || threads.isMainThread) && Atomics.sub(countdown, 0, 1) === 1) {
      if (faultFile) writeFileSync(faultFile, name);
      throw Object.assign(new Error("EIO"), { code: "EIO" });
    }
    if (name === "openSync" && isRenderThread && /deadly/.test(target)) process.exit(7);
    if (name === "openSync" && isRenderThread && /sticky/.test(target)) for (;;);
    const result = real(target, ...rest);
    if (name === "openSync") descriptors[counts ? "add" : "delete"](result);
    return result;
  };
}
for (const name of hangFile && !isRenderThread && !threads.isMainThread ? ["openSync", "readdirSync"] : []) {
  const real = fs[name];
  fs[name] = (target, ...rest) => {
    while (String(target).startsWith(root) && fs.existsSync(hangFile)) Atomics.wait(countdown, 0, countdown[0], 50);
    return real(target, ...rest);
  };
}
if (slowFile) {
  const real = fs.readdirSync;
  fs.readdirSync = (target, ...rest) => {
    if (String(target).startsWith(root)) {
      try {
        writeFileSync(slowFile, ".", { flag: fs.constants.O_WRONLY | fs.constants.O_APPEND });
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
      } catch {
        // The storage is quick again.
      }
    }
    return real(target, ...rest);
  };
}
for (const name of ["writeFile", "mkdir", "rename"]) {
  const real = fs.promises[name];
  fs.promises[name] = async (target, ...rest) => {
    if (refuse && String(target).startsWith(root)) throw Object.assign(new Error(refuse), { code: refuse });
    return real(target, ...rest);
  };
}
if (noEvents) fs.watch = () => Object.assign(new (require("node:events"))(), { close() {} });
require("node:module").syncBuiltinESMExports();
