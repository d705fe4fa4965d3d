import { Counter, Gauge, Registry } from "prom-client";
import type { ResponseResult } from "../cache/response-cache.js";
import type { Report } from "./pool/messages.js";

const RESULTS = ["hit", "miss", "stored"] as const;

/** The engine's Prometheus series. Others may add theirs to the registry. */
export class Metrics {
  readonly registry: Registry = new Registry();
  private readonly pixelBlocks: Counter = this.counter(
    "pixel_cache_blocks_total",
    "Blocks that the pixel caches found, missed and stored.",
    ["cache", "result"],
  );
  private readonly overviewBlocks: Counter = this.counter(
    "overview_blocks_total",
    "Overview blocks found, missed and stored.",
    ["result"],
  );
  readonly renders: Counter = this.counter("renders_total", "Answers that were computed, not reused.");
  readonly workerDeaths: Counter = this.counter(
    "worker_failures_total",
    "Render threads that died or hung, and were replaced.",
  );
  /** Plain numbers, because this is counted on the hottest path. */
  readonly responses: Record<ResponseResult, number> = { hit: 0, miss: 0, stored: 0 };
  readonly shared: Record<ResponseResult, number> = { hit: 0, miss: 0, stored: 0 };

  constructor() {
    for (const result of RESULTS) {
      for (const cache of ["image", "index", "warp"]) this.pixelBlocks.inc({ cache, result }, 0);
      this.overviewBlocks.inc({ result }, 0);
    }
    this.publish("response", this.responses);
    this.publish("shared", this.shared);
  }

  countBlocks({ blocks }: Report): void {
    for (const [what, count] of Object.entries(blocks)) {
      const [cache, result] = what.split(" ");
      if (cache === "overview") this.overviewBlocks.inc({ result }, count);
      else this.pixelBlocks.inc({ cache, result }, count);
    }
  }

  gauge(name: string, help: string, read: () => number): void {
    new Gauge({
      name: `skyquilt_${name}`,
      help,
      registers: [this.registry],
      collect() {
        this.set(read());
      },
    });
  }

  private publish(cache: string, counts: Readonly<Record<ResponseResult, number>>): void {
    new Counter({
      name: `skyquilt_${cache}_cache_total`,
      help: `Answers that the ${cache} cache found, missed and stored.`,
      labelNames: ["result"],
      registers: [this.registry],
      collect() {
        this.reset();
        for (const result of RESULTS) this.inc({ result }, counts[result]);
      },
    });
  }

  private counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name: `skyquilt_${name}`, help, labelNames, registers: [this.registry] });
  }
}
