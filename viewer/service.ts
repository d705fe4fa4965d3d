export type { Edges, ImageEntry, LayerEntry, LayerList, SystemEntry } from "../src/protocols/viewer/shapes.js";

const KEYS = [...new URLSearchParams(location.search)].filter(([name]) => name.toLowerCase() === "key");

/** Relative, so that the viewer works under any prefix. It carries the keys that the page was opened with. */
export function link(path: string, query: Record<string, string | number | undefined> = {}): string {
  const pairs = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  const search = String(new URLSearchParams([...pairs, ...KEYS]));
  return search ? `${path}?${search}` : path;
}

/** Throws the server's own words for a refusal. */
export async function fetchOk(url: string): Promise<Response> {
  const response = await fetch(url);
  if (response.ok) return response;
  const text = await response.text();
  const report = text.startsWith("<") ? new DOMParser().parseFromString(text, "text/xml") : undefined;
  throw new Error(report?.querySelector("ServiceException, Status")?.textContent ?? text);
}

export async function fetchJson<T>(url: string): Promise<T> {
  return (await fetchOk(url)).json();
}

/** WMS 1.1.1, whose boxes are always x first. */
export function wmsLink(
  request: string,
  layer: string,
  srs: string,
  box: readonly number[],
  [width, height]: readonly number[],
  more: Record<string, string | number | undefined>,
): string {
  return link("wms", {
    service: "WMS",
    version: "1.1.1",
    request,
    layers: layer,
    srs,
    bbox: box.join(),
    width,
    height,
    ...more,
  });
}
