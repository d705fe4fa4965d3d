import { attribute, elements, optionalSection, type Settled, shape } from "../fields.js";
import { boolean, integer, matching, notNegative, oneOf, path, positive, text, type ValueType } from "../values.js";

export interface Delegate {
  readonly host: string;
  readonly port: number;
  readonly share: number;
}

/** A path that counts from `wd` if there is one, and else from the folder where it was written. */
export interface LoosePath {
  readonly written: string;
  readonly folder: string;
}

const DEFAULT_PORT = 9002;
const DEFAULT_SHARE = 4;

const delegate: ValueType<Delegate> = {
  expected: "host[:port][*share], such as maps2:9002*4",
  schema: { base: "string" },
  parse(value) {
    const [, host, port = DEFAULT_PORT, share = DEFAULT_SHARE] =
      /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?\s*(?:\*\s*(\d{1,4}))?$/i.exec(value) ?? [];
    const isSound = host && Number(port) > 0 && Number(port) < 65536 && Number(share) > 0;
    return isSound ? { host, port: Number(port), share: Number(share) } : undefined;
  },
};

const loosePath: ValueType<LoosePath> = {
  ...path,
  parse: (written, folder) => (path.parse(written, folder) ? { written, folder } : undefined),
};

const count = integer(1, 1_000_000);
const secret = matching(/^.+$/s, "a password");

/** Each but `enabled` is also an option of `skyquilt jpip`, under the same name. */
export const jpipShape = shape({
  enabled: attribute("enabled", boolean, true, "Whether `skyquilt serve` runs the JPIP server too."),
  port: attribute("port", integer(0, 65535), DEFAULT_PORT, "The port to listen on; 0 takes a free one."),
  address: attribute(
    "address",
    matching(/^\S+$/, "an address"),
    "127.0.0.1",
    "The address to listen on; 0.0.0.0 is all of them.",
  ),
  clients: attribute(
    "clients",
    count,
    undefined,
    "The most sessions and stateless requests at once. By default as many as `sources` if that is given, and else 1000.",
  ),
  sources: attribute("sources", count, undefined, "The most files in use at once. By default 6000."),
  maxRate: attribute("max_rate", positive, 999_999, "The most bytes a second for each client."),
  maxChunk: attribute("max_chunk", integer(128, 65535), 4096, "The most bytes in one write, or in one http-tcp chunk."),
  maxArea: attribute(
    "max_area",
    integer(1, 2 ** 40),
    16_777_216,
    "The most samples in a window (width × height × components). A larger one is shrunk about its centre.",
  ),
  minRtt: attribute(
    "min_rtt",
    positive,
    0.5,
    "Seconds of http-tcp data that may always be sent ahead of the client's acknowledgements.",
  ),
  maxRtt: attribute("max_rtt", positive, 2, "The most seconds of http-tcp data that may be unacknowledged."),
  time: attribute("time", positive, 6000, "Seconds that a session, or the answer to a stateless request, may last."),
  initialTimeout: attribute(
    "initial_timeout",
    positive,
    60,
    "Seconds that a client may take to send a request, and a delegate to answer one.",
  ),
  completionTimeout: attribute(
    "completion_timeout",
    positive,
    60,
    "Seconds to wait for an http-tcp connection, or for a client that has stopped reading.",
  ),
  connectionThreads: attribute(
    "connection_threads",
    integer(1, 1024),
    5,
    "The most files being opened and sessions being delegated at once; the rest wait.",
  ),
  cache: attribute("cache", notNegative, 2_097_152, "The most bytes of a file that are read ahead for each client."),
  cacheFolder: attribute(
    "cd",
    loosePath,
    undefined,
    "The folder for .cache files, which hold packet indexes. By default the indexes go into the disk cache.",
  ),
  workingFolder: attribute(
    "wd",
    path,
    undefined,
    "The folder that relative `cd` and `log` paths count from, and that `restrict` means.",
  ),
  restrict: attribute("restrict", boolean, false, "Refuses files whose real path lies outside `wd`."),
  catalogMode: attribute(
    "catcfg",
    oneOf(["auto"]),
    undefined,
    "With `auto`, a target must be CATALOG/ITEM. Without it, an absolute path inside a catalog or `wd` works too.",
  ),
  placeholderThreshold: attribute(
    "phld_threshold",
    integer(0, 2 ** 40),
    32,
    "Boxes of more bytes than this are sent only on request, apart from those needed to show and place the image.",
  ),
  ignoreRelevance: attribute(
    "ignore_relevance",
    boolean,
    false,
    "Stops sending first the precincts that overlap the window most.",
  ),
  delegates: elements(
    "Delegate",
    delegate,
    "Another server to pass new sessions to, as host[:port][*share]. The share is 4 by default.",
  ),
  log: attribute("log", loosePath, undefined, "A file for the JPIP server's messages, with a line for each client."),
  record: attribute("record", boolean, false, "Prints the head of every request and reply."),
  history: attribute("history", integer(0, 1_000_000), 100, "How many records of past clients /admin shows."),
  password: attribute(
    "passwd",
    secret,
    undefined,
    "The password for /admin. Without one, only this machine may read it.",
  ),
  rssRoot: attribute(
    "rss_root",
    text,
    undefined,
    "Has no effect, and is warned of: Express Server's order feeds are not served.",
  ),
  rssDebug: attribute("rss_debug", boolean, false, "Has no effect, like `rss_root`."),
});

export type JpipSettings = Settled<typeof jpipShape>;

/** The top-level element of the JPIP server. */
export const jpipFields = {
  jpip: optionalSection("Jpip", jpipShape, "The JPIP server, which streams JPEG 2000 files to desktop viewers."),
};
