// A catalog is someone else's JSON, so each field is checked as it is taken.
import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { unescape as decodeLeniently } from "node:querystring";
import { isRemote } from "../../base/urls.js";

export type Fields = Readonly<Record<string, unknown>>;

export function fieldsOf(value: unknown): Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value) ? (value as Fields) : {};
}

export function listOf(value: unknown): readonly unknown[] {
  return Array.isArray(value) ? value : [];
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value.trim() ? value.trim() : undefined;
}

export function numberOf(value: unknown): number | undefined {
  const number = textOf(value) ? Number(value) : value;
  return Number.isFinite(number) ? (number as number) : undefined;
}

/** Undefined unless it is a list of numbers, of one of these lengths. */
export function numbersOf(value: unknown, ...lengths: number[]): number[] | undefined {
  const numbers = listOf(value).map(numberOf);
  return lengths.includes(numbers.length) && !numbers.includes(undefined) ? (numbers as number[]) : undefined;
}

/** A URL, or a whole local path. Undefined for any other scheme, and for a local file that a remote document names. */
export function resolveHref(written: unknown, document: string): string | undefined {
  const href = textOf(written);
  if (!href || href.includes("\0")) return undefined;
  if (isRemote(href) || isRemote(document)) {
    const base = isRemote(href) ? undefined : document;
    const url = URL.canParse(href, base) ? new URL(href, base) : undefined;
    if (!url?.host || !isRemote(url.href)) return undefined;
    // A bucket's keys are kept as they are, not escaped.
    return url.protocol === "s3:" ? `s3://${url.host}${decodeLeniently(url.pathname)}` : url.href.replace(/#.*/, "");
  }
  if (/^(?!file:)[a-z][\w+.-]+:/i.test(href)) return undefined;
  const path = resolve(dirname(document), href.replace(/^file:(\/\/)?/i, "").replaceAll("\\", "/"));
  return path.includes("%") && !existsSync(path) ? decodeLeniently(path).replaceAll("\0", "") : path;
}
