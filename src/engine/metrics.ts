import { Counter, Gauge, Registry } from "../base/prometheus.js";
import type { BlockResult, PixelCacheKind } from "../cache/pixel-cache.js";
import type { Report } from "./pool/messages.js";

type Tally = Record<BlockResult, number>;
type Labels = Readonly<Record<string, string>>;

const tally = (): Tally => ({ hit: 0, miss: 0, stored: 0 });

/** The engine's Prometheus series. Others may add theirs to the registry. */
export class Metrics {
  readonly registry: Registry = new Registry();
  /** The series that name catalogs, which not everyone may see. */
  readonly catalogRegistry: Registry = new Registry();
  /** Plain numbers, because some are counted on the hottest path. */
  readonly caches: Readonly<Record<PixelCacheKind | "response" | "shared", Tally>> = {
    image: tally(),
    index: tally(),
    warp: tally(),
    overview: tally(),
    response: tally(),
    shared: tally(),
  };
  readonly renders: Counter = counter(this.registry, "renders_total", "Answers that were computed, not reused.");
  readonly workerCrashes: Counter = counter(
    this.registry,
    "worker_failures_total",
    "Render threads that died or hung, and were replaced.",
  );
  private readonly sourceReads: Counter = counter(
    this.catalogRegistry,
    "source_reads_total",
    "Times that a file was drawn from.",
    ["catalog"],
  );
  private readonly sourceErrors: Counter = counter(
    this.catalogRegistry,
    "source_errors_total",
    "Reads of a file that failed.",
    ["catalog", "kind"],
  );

  constructor() {
    const { image, index, warp, overview, response, shared } = this.caches;
    this.publish("pixel_cache_blocks_total", "Blocks that the pixel caches found, missed and stored.", {
      image,
      index,
      warp,
    });
    this.publish("overview_blocks_total", "Overview blocks found, missed and stored.", { "": overview });
    this.publish("response_cache_total", "Answers that the response cache found, missed and stored.", { "": response });
    this.publish("shared_cache_total", "Answers that the shared cache found, missed and stored.", { "": shared });
  }

  count({ blocks, reads, readErrors }: Report): void {
    for (const [what, count] of Object.entries(blocks)) {
      const [cache, result] = what.split(" ") as [PixelCacheKind, BlockResult];
      this.caches[cache][result] += count;
    }
    for (const [catalog, count] of reads) this.sourceReads.inc({ catalog }, count);
    for (const { catalog, kind } of readErrors) this.sourceErrors.inc({ catalog, kind });
  }

  /** `read` gives one value, or one for each value of `label`. */
  gauge(name: string, help: string, read: () => number | Iterable<readonly [string, number]>, label?: string): void {
    new Gauge({
      name: `skyquilt_${name}`,
      help,
      labelNames: label ? [label] : [],
      registers: [label === "catalog" ? this.catalogRegistry : this.registry],
      collect() {
        const values = read();
        this.reset();
        if (typeof values === "number") this.set(values);
        else for (const [key, value] of values) this.set({ [label as string]: key }, value);
      },
    });
  }

  /** A tally with no name has no `cache` label. */
  private publish(name: string, help: string, tallies: Readonly<Record<string, Tally>>): void {
    new Counter({
      name: `skyquilt_${name}`,
      help,
      labelNames: ["cache", "result"],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const [cache, counts] of Object.entries(tallies)) {
          const named: Labels = cache ? { cache } : {};
          for (const [result, count] of Object.entries(counts)) this.inc({ ...named, result }, count);
        }
      },
    });
  }
}

export function counter(registry: Registry, name: string, help: string, labelNames: string[] = []): Counter {
  return new Counter({ name: `skyquilt_${name}`, help, labelNames, registers: [registry] });
}
