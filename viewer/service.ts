export type { DownloadEstimate, PointAnswer, ProfileAnswer, StatisticsAnswer } from "../src/protocols/values/shapes.js";
export type { Edges, ImageEntry, LayerEntry, LayerList, SystemEntry } from "../src/protocols/viewer/shapes.js";

/** A list repeats its parameter. */
export interface Query {
  readonly [name: string]: string | number | readonly string[] | undefined;
}

export function pairsOf(query: Query): string[][] {
  return Object.entries(query).flatMap(([name, given]) => [given ?? []].flat().map((value) => [name, String(value)]));
}

export const KEYS: readonly string[] = [...new URLSearchParams(location.search)].flatMap(([name, value]) =>
  name.toLowerCase() === "key" ? value : [],
);

/** Relative, so that the viewer works under any prefix. It carries the keys that the page was opened with. */
export function link(path: string, query: Query = {}): string {
  const search = String(new URLSearchParams(pairsOf({ ...query, key: KEYS })));
  return search ? `${path}?${search}` : path;
}

export function layerLink({ name }: { readonly name: string }, route: string, query: Query): string {
  return link(`layers/${encodeURIComponent(name)}/${route}`, query);
}

/** Throws the server's own words for a refusal. */
export async function fetchOk(url: string, posted?: object | string): Promise<Response> {
  const response = await fetch(
    url,
    posted === undefined ? {} : { method: "POST", body: typeof posted === "string" ? posted : JSON.stringify(posted) },
  );
  if (response.ok) return response;
  const text = await response.text();
  const report = text.startsWith("<") ? new DOMParser().parseFromString(text, "text/xml") : undefined;
  throw new Error(report?.querySelector("ServiceException, Status")?.textContent ?? text);
}

export async function fetchJson<T>(url: string, posted?: object | string): Promise<T> {
  return (await fetchOk(url, posted)).json();
}

/** WMS 1.1.1, whose boxes are always x first. */
export function wmsLink(
  request: string,
  layer: string,
  srs: string,
  box: readonly number[],
  [width, height]: readonly number[],
  more: Query,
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
