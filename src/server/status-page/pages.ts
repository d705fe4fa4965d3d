import { formatBytes } from "../../base/text.js";
import { type Content, type Markup, tag } from "../../base/xml-writer.js";
import { element, type Page, table } from "../../protocols/shared/html-page.js";
import { HISTORY_SECONDS, type Second } from "../traffic.js";
import type { CatalogStatus, StatusReport } from "./report.js";

const TITLE = "Skyquilt status";
const REFRESH_SECONDS = 2;

const count = (value: number): string => value.toLocaleString("en");
const percent = (part: number, whole: number): string => (whole > 0 ? `${Math.floor((100 * part) / whole)}%` : "–");

/** Its script fetches it again and again, and swaps the sections that have changed. */
export function statusPage(report: StatusReport, history: readonly Second[]): Page {
  const { disk, caches, catalogs, keys, jpipClients, refusedEdit } = report;
  const sections: Content[] = [
    tag(
      "p",
      { class: "dim" },
      `${report.workers} render threads, ${count(report.queued)} jobs waiting. `,
      tag("a", { href: "./" }, "Open the viewer"),
    ),
    refusedEdit &&
      tag(
        "div",
        { class: "warning" },
        tag("h2", {}, "The saved config is not in force"),
        refusedEdit.split("\n").map((line) => tag("p", {}, line)),
      ),
    [tag("h2", {}, `Requests in the last ${HISTORY_SECONDS / 60} minutes`), plots(history)],
    tag("h2", {}, "Catalogs"),
    ...catalogs.map(catalogSection),
    keys.length > 0 && [tag("h2", {}, "Keys"), keySection(keys)],
    [
      tag("h2", {}, "Caches"),
      tag(
        "p",
        {},
        `${formatBytes(disk.used)} of ${formatBytes(disk.size)} `,
        tag("span", { class: "dim" }, `in ${disk.root}`),
      ),
      table(
        ["Cache", "State", "On disk", "Hit rate", "Hits", "Misses"],
        caches.map(({ name, isOn, bytes, hits, misses }) => [
          name,
          isOn ? "on" : "off",
          bytes === undefined ? "–" : formatBytes(bytes),
          percent(hits, hits + misses),
          count(hits),
          count(misses),
        ]),
      ),
    ],
    jpipClients && [tag("h2", {}, "Recent JPIP clients"), jpipSection(jpipClients)],
  ];
  const body = [
    tag("h1", {}, TITLE),
    element("p", { id: "silence", class: "warning", role: "alert" }),
    tag(
      "main",
      {},
      sections.map((content) => element("section", {}, content)),
    ),
  ];
  return { title: TITLE, body, script: "status.js" };
}

/** For a frame in someone's own dashboard. */
export function plotsPage(history: readonly Second[]): Page {
  return { title: TITLE, body: plots(history), refreshSeconds: REFRESH_SECONDS };
}

function plots(history: readonly Second[]): Markup {
  const of = (pick: (second: Second) => number): number[] => history.map(pick);
  return tag(
    "div",
    { class: "plots" },
    plot("Requests a second", { all: of(({ requests }) => requests), failed: of(({ failures }) => failures) }),
    plot("Latency in ms", {
      mean: of(({ totalMs, requests }) => totalMs / (requests || 1)),
      worst: of(({ worstMs }) => worstMs),
    }),
  );
}

function keySection(keys: StatusReport["keys"]): Markup {
  const when = (instant?: string): string => (instant ? `${instant.slice(0, 16).replace("T", " ")} UTC` : "–");
  return table(
    ["Key", "Expires", "Limit a minute", "Requests", "Refused", "Sent", "Last used"],
    keys.map((key) => [
      key.name,
      key.hasExpired ? tag("strong", {}, `expired ${when(key.expires)}`) : when(key.expires),
      key.requestsPerMinute ? count(key.requestsPerMinute) : "–",
      count(key.requests),
      count(key.refused),
      formatBytes(key.bytes),
      when(key.lastUsed),
    ]),
  );
}

function catalogSection({
  name,
  path,
  isScanned,
  keptBecause,
  files,
  skipped,
  notOnTheMap,
  damaged,
  problems,
  overviews,
}: CatalogStatus): Content {
  const built =
    overviews.total > 0 ? `overviews ${percent(overviews.done, overviews.total)} built` : "no overviews to build";
  const hidden = skipped + notOnTheMap + damaged - problems.length;
  return [
    tag("h3", {}, name),
    tag("p", { class: "dim" }, path),
    keptBecause && tag("p", {}, tag("strong", {}, `The config is not followed: ${keptBecause}.`)),
    tag(
      "p",
      {},
      isScanned
        ? `${count(files - damaged)} served, ${damaged > 0 ? `${count(damaged)} damaged, ` : ""}${count(skipped)} skipped, ${count(notOnTheMap)} not on the map; ${built}.`
        : "Its first scan is under way.",
    ),
    problems.length > 0 &&
      table(
        ["File", "Cause", "Remedy"],
        problems.map((file) => [file.path, file.cause, file.cure]),
      ),
    hidden > 0 && tag("p", { class: "dim" }, `And ${count(hidden)} more, which skyquilt check --files lists.`),
  ];
}

function jpipSection(clients: readonly object[]): Markup {
  if (clients.length === 0) return tag("p", { class: "dim" }, "None yet.");
  const head = Object.keys(clients[0]).map((name) => name[0].toUpperCase() + name.slice(1));
  return table(
    head,
    clients.map((client) => Object.values(client).map((value) => String(value ?? "–"))),
  );
}

function plot(title: string, series: Readonly<Record<string, readonly number[]>>): Markup {
  const top = Number((Math.max(1, ...Object.values(series).flat()) * 1.06).toPrecision(2));
  const lines = Object.entries(series).map(([name, values], i) => ({ name, values, class: i ? "second" : "first" }));
  const legend = lines.map((line) =>
    tag("span", { class: line.class }, `${line.name} ${count(Math.round(line.values.at(-1) ?? 0))} `),
  );
  const polylines = lines.toReversed().map((line) =>
    tag("polyline", {
      class: line.class,
      points: line.values.map((value, x) => `${x},${(99 - (98 * value) / top).toFixed(1)}`).join(" "),
    }),
  );
  return tag(
    "figure",
    {},
    tag(
      "figcaption",
      {},
      tag("p", {}, `${title} `, tag("span", { class: "dim" }, `(0 to ${count(top)})`)),
      tag("p", {}, "Now: ", legend),
    ),
    tag(
      "svg",
      { viewBox: `0 0 ${HISTORY_SECONDS - 1} 100`, preserveAspectRatio: "none", role: "img", "aria-label": title },
      polylines,
    ),
  );
}
