import type Aws4 from "aws4";
import { LRUCache } from "lru-cache";
import { ioError } from "../../base/errors.js";
import { requireLibrary } from "../../base/require-library.js";
import { fetchPatiently } from "./fetch.js";
import { RefusalError } from "./remote-object.js";
import type { Fetched, Wanted } from "./request.js";
import { type CredentialSettings, S3Credentials } from "./s3-credentials.js";

export const REGION_NAME = /^[a-z\d][\w-]{0,63}$/i;

/** What is left out comes from the usual `AWS_*` variables. */
export interface S3Settings extends CredentialSettings {
  readonly endpoint?: string;
  readonly region?: string;
  readonly requesterPays?: boolean;
}

/** A store is made anew for each version of a catalog, and what was learnt of its bucket must outlive that. */
const buckets = new LRUCache<string, S3Bucket>({ max: 1024 });

/** Sends requests to a bucket, wherever it turns out to be, and signed unless it turns out to be public. */
export class S3Bucket {
  private readonly name: string;
  private readonly settings: S3Settings;
  private readonly credentials: S3Credentials;
  private region: string;
  private isPublic = false;

  private constructor(name: string, settings: S3Settings & { readonly region: string }) {
    this.name = name;
    this.settings = settings;
    this.region = settings.region;
    this.credentials = new S3Credentials(settings, settings.region);
  }

  static named(name: string, given: S3Settings): S3Bucket {
    const { env } = process;
    const settings = {
      ...given,
      endpoint: (given.endpoint || env.AWS_ENDPOINT_URL_S3 || env.AWS_ENDPOINT_URL)?.replace(/\/+$/, ""),
      region: given.region || env.AWS_REGION || env.AWS_DEFAULT_REGION || "us-east-1",
      requesterPays: given.requesterPays ?? env.AWS_REQUEST_PAYER === "requester",
    };
    const key = JSON.stringify([name, settings]);
    const bucket = buckets.get(key) ?? new S3Bucket(name, settings);
    buckets.set(key, bucket);
    return bucket;
  }

  /** `rest` is an encoded key, or a query. Credentials meant for other work must not close a public bucket. */
  async get(rest: string, wanted: Wanted): Promise<Fetched> {
    const unsigned = this.isPublic ? await this.send(rest, wanted) : undefined;
    if (unsigned && !isDenied(unsigned)) return unsigned;
    const credentials = await this.credentials.get();
    const { failure } = this.credentials;
    const fetched = await this.send(rest, wanted, credentials);
    if (isDenied(fetched) && !credentials && failure) throw new RefusalError(fetched, `, and ${failure}`);
    const fallback = isDenied(fetched) && credentials && !unsigned ? await this.send(rest, wanted) : undefined;
    this.isPublic = (credentials ? (fallback?.status ?? Infinity) : fetched.status) < 300;
    return this.isPublic && fallback ? fallback : fetched;
  }

  private async send(rest: string, wanted: Wanted, credentials?: Aws4.Credentials, mayMove = true): Promise<Fetched> {
    const { region } = this;
    const url = this.urlOf(rest);
    const sign = (): Record<string, string> => {
      if (!credentials) return {};
      const headers = this.settings.requesterPays ? { "x-amz-request-payer": "requester" } : {};
      const request = { service: "s3", region, host: url.host, path: url.pathname + url.search, headers };
      return (requireLibrary("aws4") as typeof Aws4).sign(request, credentials).headers as Record<string, string>;
    };
    const fetched = await fetchPatiently(url, sign, wanted);
    const actual = fetched.status >= 300 && mayMove ? regionNamedBy(fetched) : undefined;
    if (!actual || actual === region) return fetched;
    this.region = actual;
    return this.send(rest, wanted, credentials, false);
  }

  private urlOf(rest: string): URL {
    const { name, region } = this;
    const { endpoint } = this.settings;
    if (!/^[^\s?#@]+$/.test(name)) throw ioError("reach the bucket", "what follows s3:// is not a bucket's name");
    const host = `s3.${region}.amazonaws.com`;
    // Amazon's certificate does not cover a bucket name that has dots.
    const base =
      endpoint || name.includes(".") ? `${endpoint || `https://${host}`}/${name}` : `https://${name}.${host}`;
    if (!URL.canParse(base)) throw ioError("reach the bucket", "AWS_ENDPOINT_URL is not a URL");
    return new URL(`${base}/${rest}`);
  }
}

/** An expired token gets 400. */
function isDenied({ status }: Fetched): boolean {
  return status === 400 || status === 401 || status === 403;
}

function regionNamedBy({ headers, body }: Fetched): string | undefined {
  const region = String(headers["x-amz-bucket-region"] ?? /<Region>([^<]*)/.exec(body.toString())?.[1] ?? "");
  return REGION_NAME.test(region) ? region : undefined;
}

/** As a signature has it. */
export function encode(text: string): string {
  return encodeURIComponent(text).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
