import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";

const tagOf = (bytes) => `"${createHash("md5").update(bytes).digest("hex")}"`;

function listing(files) {
  const entries = Object.entries<Buffer>(files).map(
    ([key, bytes]) => `<Contents><Key>${key}</Key><Size>${bytes.length}</Size><ETag>${tagOf(bytes)}</ETag></Contents>`,
  );
  return `<ListBucketResult>${entries.join("")}</ListBucketResult>`;
}

/**
 * A loopback server that is a web server and a flat bucket of any name at once. It serves `files` by ranges, unless
 * `fault` returns true, having answered instead.
 */
export async function startBucket(files: Record<string, Buffer>) {
  const close = () => server.close().closeAllConnections();
  const store = { files, host: "", fault: undefined, arrivals: [], close };
  const server = createServer((request, response) => {
    store.arrivals.push(performance.now());
    if (store.fault?.(response, request)) return;
    if (request.url.includes("list-type=2")) return response.end(listing(files));
    const bytes = files[request.url.split("?")[0].split("/").pop()];
    if (!bytes) return response.writeHead(404).end();
    const [start, end] = request.headers.range.match(/\d+/g).map(Number);
    const part = bytes.subarray(start, end + 1);
    const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
    response.writeHead(206, { etag: tagOf(bytes), "content-range": range }).end(part);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  store.host = `127.0.0.1:${server.address().port}`;
  return store;
}

/** The environment that makes a mock store the only S3 there is, and sends it no one's keys. */
export const asS3 = ({ host }) => ({ AWS_ENDPOINT_URL_S3: `http://${host}`, AWS_ACCESS_KEY_ID: "" });
