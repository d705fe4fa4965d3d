// Preloaded into every thread of a server. A file's version has its times and inode, which no archive can restore.
const { Stats } = require("node:fs");

for (const name of ["ino", "mtimeMs", "ctimeMs"])
  Object.defineProperty(Stats.prototype, name, { get: () => 1, set() {} });
