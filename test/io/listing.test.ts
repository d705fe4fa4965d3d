import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { openUrl } from "../../src/formats/open-url.js";
import { LocalStore } from "../../src/io/local-store.js";
import { S3Store } from "../../src/io/remote/s3-store.js";
import { scratchFolders } from "../support/scratch.js";
import { asS3, mockStores } from "./mock-store.js";

const folder = scratchFolders();
const startStore = mockStores();
afterEach(() => vi.unstubAllEnvs());

async function mockBucket() {
  const store = await startStore({});
  for (const [name, value] of Object.entries(asS3(store))) vi.stubEnv(name, value);
  return store;
}

test.runIf(process.platform === "linux")("an odd entry is named, and the rest of its folder is listed", async () => {
  const root = folder();
  writeFileSync(join(root, "a.tif"), "");
  symlinkSync("a.tif/b.tif", join(root, "through-a-file.tif"));
  writeFileSync(Buffer.concat([Buffer.from(root), Buffer.from("/Zürich.tif", "latin1")]), "");
  const { files, refused } = await new LocalStore(root, false).list("");
  expect(files.map(({ path }) => path)).toEqual(["a.tif"]);
  expect(Object.fromEntries(refused.map(({ path, reason }) => [path, reason]))).toEqual({
    "Z\ufffdrich.tif": "its name is not UTF-8; rename it",
    "through-a-file.tif": "cannot examine it (ENOTDIR)",
  });
});

test.each(["<NextMarker>a.tif</NextMarker>", "<NextContinuationToken>same</NextContinuationToken>"])(
  "a bucket's listing that cannot be followed to its end fails: %s",
  async (next) => {
    const store = await mockBucket();
    store.fault = (response) =>
      response.end(`<ListBucketResult><IsTruncated>true</IsTruncated>${next}</ListBucketResult>`);
    await expect(new S3Store("s3://imagery", () => true).list("")).rejects.toThrow("gives no way to the rest");
  },
);

test("an S3 URL that lacks its bucket or its key is refused by name", async () => {
  const store = await mockBucket();
  await expect(openUrl("s3://imagery")).rejects.toThrow("expected s3://BUCKET/KEY");
  await expect(new S3Store("s3://", () => true).list("")).rejects.toThrow("is not a bucket's name");
  expect(store.arrivals).toEqual([]);
});
