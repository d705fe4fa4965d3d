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
