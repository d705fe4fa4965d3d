import type { AddressInfo } from "node:net";

/** Whether a catalog's path names a web server or a bucket. */
export function isRemote(path: string): boolean {
  return /^(https?|s3):\/\//i.test(path);
}

/** Hides the password and the query of any URL in the text, as either may be a credential. */
export function withoutSecrets(text: string): string {
  return text
    .replace(/\b((?:https?|s3|rediss?|valkeys?):\/\/)[^\s/?#]*@/gi, "$1***@")
    .replace(/\b((?:https?|s3|rediss?|valkeys?):\/\/[^\s?#"]*)\?[^\s"]*/gi, "$1?***");
}

/** The parameters of S3's, Google's, CloudFront's and Azure's signed URLs, and plain tokens. */
const SIGNATURE =
  /^(x-amz-.*|x-goog-.*|awsaccesskeyid|googleaccessid|signature|expires|key-pair-id|policy|sig|s[eprtv]|spr|sk\w{1,3}|(access_)?token)$/i;

/** What a URL names, whoever may read it and until when. */
export function withoutCredentials(text: string): string {
  const { protocol, host, pathname, searchParams } = new URL(text);
  const query = new URLSearchParams([...searchParams].filter(([name]) => !SIGNATURE.test(name)));
  return `${protocol}//${host}${pathname.replace(/\/+$/, "")}?${query}`;
}

/** Where this machine reaches a server that listens there, with no slash at the end. */
export function urlOf({ address, family, port }: AddressInfo): string {
  const host = address === "0.0.0.0" || address === "::" ? "localhost" : family === "IPv6" ? `[${address}]` : address;
  return `http://${host}:${port}`;
}
