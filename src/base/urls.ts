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

/** Where this machine reaches a server that listens there, with no slash at the end. */
export function urlOf({ address, family, port }: AddressInfo): string {
  const host = address === "0.0.0.0" || address === "::" ? "localhost" : family === "IPv6" ? `[${address}]` : address;
  return `http://${host}:${port}`;
}
