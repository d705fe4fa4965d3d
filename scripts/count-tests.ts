// Prints "N passed, N failed" from Vitest's JSON reports. A skipped test, or a file that did not load, counts as failed.
import { readFileSync } from "node:fs";

interface Report {
  testResults: { name: string; status: string; assertionResults: { fullName: string; status: string }[] }[];
}

const files = process.argv.slice(2).flatMap((path) => (JSON.parse(readFileSync(path, "utf8")) as Report).testResults);
const results = files.flatMap(({ name, status, assertionResults }) =>
  status === "failed" && !assertionResults.some((test) => test.status === "failed")
    ? [...assertionResults, { fullName: name, status }]
    : assertionResults,
);
const failed = results.filter(({ status }) => status !== "passed");
for (const { fullName, status } of failed) console.log(`${status}: ${fullName}`);
console.log(`${results.length - failed.length} passed, ${failed.length} failed`);
process.exitCode = failed.length > 0 || results.length === 0 ? 1 : 0;
