import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Credentials } from "aws4";
import { quote } from "../../base/errors.js";
import { agentFor } from "./agents.js";

/** A source that has failed is left alone for this long. */
const REST_MS = 2000;
const TIMEOUT_MS = 8000;
/** The providers' messages can quote a credentials file, or the output of a process. */
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

export interface CredentialSettings {
  readonly profile?: string;
  readonly instanceRole?: boolean;
}

type Provider = () => Promise<Credentials>;

interface Source {
  readonly name: string;
  load(): Promise<(init: object) => Provider>;
}

/** AWS's own providers keep the credentials, and renew them before they expire. */
export class S3Credentials {
  /** Why the source gave none last time. */
  failure: string | undefined;
  private readonly profile: string | undefined;
  private readonly source: Source | undefined;
  private readonly region: string;
  private provider: Promise<Provider> | undefined;
  private restsUntil = 0;

  constructor(settings: CredentialSettings, region: string) {
    this.profile = settings.profile;
    this.source = sourceFor(settings);
    this.region = region;
  }

  async get(): Promise<Credentials | undefined> {
    const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey, AWS_SESSION_TOKEN } = process.env;
    if (accessKeyId && secretAccessKey && !this.profile)
      return { accessKeyId, secretAccessKey, sessionToken: AWS_SESSION_TOKEN };
    if (!this.source || performance.now() < this.restsUntil) return undefined;
    try {
      this.provider ??= this.createProvider(this.source);
      const credentials = await (await this.provider)();
      this.failure = undefined;
      return credentials;
    } catch (error) {
      this.restsUntil = performance.now() + REST_MS;
      this.failure = `${this.source.name} gave no credentials (${(error as Error).name})`;
      return undefined;
    }
  }

  private async createProvider(source: Source): Promise<Provider> {
    const { profile, region } = this;
    const httpsAgent = await agentFor(new URL(`https://sts.${region}.amazonaws.com`));
    const requestHandler = { httpsAgent, requestTimeout: TIMEOUT_MS, throwOnRequestTimeout: true };
    return (await source.load())({
      profile,
      logger: SILENT,
      ignoreCache: true,
      parentClientConfig: { region, requestHandler },
    });
  }
}

/** AWS's whole chain has no option to leave out the instance's metadata, so where it would ask that, one link is used. */
function sourceFor({ profile, instanceRole }: CredentialSettings): Source | undefined {
  const { env } = process;
  const named = profile ?? env.AWS_PROFILE;
  const ofProfile: Source = {
    name: `the profile ${quote(named || "default")}`,
    load: async () => (await import("@aws-sdk/credential-provider-ini")).fromIni,
  };
  if (named) return ofProfile;
  if (instanceRole || env.AWS_CONTAINER_CREDENTIALS_RELATIVE_URI || env.AWS_CONTAINER_CREDENTIALS_FULL_URI) {
    return {
      name: instanceRole ? "the instance's role" : "the container's role",
      load: async () => (await import("@aws-sdk/credential-provider-node")).defaultProvider,
    };
  }
  if (env.AWS_WEB_IDENTITY_TOKEN_FILE) {
    return {
      name: "the web identity",
      load: async () => (await import("@aws-sdk/credential-provider-web-identity")).fromTokenFile,
    };
  }
  const files = [
    env.AWS_SHARED_CREDENTIALS_FILE || join(homedir(), ".aws", "credentials"),
    env.AWS_CONFIG_FILE || join(homedir(), ".aws", "config"),
  ];
  return files.some(existsSync) ? ofProfile : undefined;
}
