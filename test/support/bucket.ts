import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";

type Exchange = [ServerResponse, IncomingMessage];

const tags = new WeakMap();
function tagOf(bytes: Buffer) {
  if (!tags.has(bytes)) tags.set(bytes, `"${createHash("md5").update(bytes).digest("hex")}"`);
  return tags.get(bytes);
}

function listing(files: Record<string, Buffer>, query: URLSearchParams) {
  const [prefix, start] = [query.get("prefix") ?? "", Number(query.get("continuation-token"))];
  const keys = Object.keys(files).filter((key) => key.startsWith(prefix));
  const cut = (key: string) => prefix + key.slice(prefix.length).replace(/\/.*/, "/");
  const names = [...new Set(query.has("delimiter") ? keys.map(cut) : keys)].sort();
  const entries = names
    .slice(start, start + 1000)
    .map((key) =>
      files[key]
        ? `<Contents><Key>${key}</Key><Size>${files[key].length}</Size><ETag>${tagOf(files[key])}</ETag></Contents>`
        : `<CommonPrefixes><Prefix>${key}</Prefix></CommonPrefixes>`,
    );
  const next = `<IsTruncated>true</IsTruncated><NextContinuationToken>${start + 1000}</NextContinuationToken>`;
  return `<ListBucketResult>${entries.join("")}${names.length > start + 1000 ? next : ""}</ListBucketResult>`;
}

/**
 * A loopback server that is a web server and a bucket of any name at once. It serves `files` by ranges, unless
 * `fault` returns true, having answered instead.
 */
export async function startBucket(files: Record<string, Buffer>) {
  const close = () => server.close().closeAllConnections();
  const store = {
    files,
    host: "",
    fault: undefined as ((...exchange: Exchange) => unknown) | undefined,
    arrivals: [] as number[],
    requests: [] as IncomingMessage[],
    close,
    answer,
    roundTrips,
  };

  function answer(...[response, request]: Exchange) {
    const { pathname, searchParams } = new URL(String(request.url), "http://bucket");
    if (searchParams.has("list-type")) return response.end(listing(files, searchParams));
    const bytes = files[decodeURIComponent(pathname).replace(/^(\/[^/]*)?\//, "")];
    if (!bytes) return response.writeHead(404).end();
    const [start, end] = String(request.headers.range).split(/[=-]/).slice(1).map(Number);
    const part = bytes.subarray(start, end + 1);
    const range = `bytes ${start}-${start + part.length - 1}/${bytes.length}`;
    return response.writeHead(206, { etag: tagOf(bytes), "content-range": range }).end(part);
  }

  /**
   * Counts the requests that the work makes one after another: all are held until no more come, then answered. Until
   * `expected` have come the wait is long, so that a busy machine does not split a round in two.
   */
  async function roundTrips<Result>(work: () => Promise<Result>, expected = 0) {
    const [held, before] = [[] as Exchange[], store.requests.length];
    let rounds = 0;
    let timer: NodeJS.Timeout | undefined;
    store.fault = (...exchange) => {
      if (held.push(exchange) === 1) rounds++;
      clearTimeout(timer);
      const quietMs = held.length < expected ? 1500 : 400;
      timer = setTimeout(() => held.splice(0).map(([response, request]) => answer(response, request)), quietMs);
      return true;
    };
    const result = await work();
    store.fault = undefined;
    return { result, rounds, requests: store.requests.slice(before) };
  }

  const server = createServer((request, response) => {
    store.arrivals.push(performance.now());
    store.requests.push(request);
    if (!store.fault?.(response, request)) answer(response, request);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  store.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return store;
}

/** The environment that makes a mock store the only S3 there is, and sends it no one's keys. */
export const asS3 = ({ host }: { host: string }) => ({ AWS_ENDPOINT_URL_S3: `http://${host}`, AWS_ACCESS_KEY_ID: "" });
