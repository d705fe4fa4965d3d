import type { Catalog, Catalogs } from "../catalog/catalog.js";
import type { ThreadHooks } from "./catalog-pipeline.js";
import { CatalogPipeline } from "./catalog-pipeline.js";

export interface Pipelines extends Pick<ThreadHooks, "warn"> {
  catalog(name: string): CatalogPipeline;
}

/** By version, so that a catalog keeps its stages whatever happens to the others. */
const assembled = new WeakMap<Catalog, CatalogPipeline>();

/** The catalogs' stages on this thread. The main thread has them too, to name answers without drawing. */
export function pipelinesOf(catalogs: Catalogs, hooks: ThreadHooks): Pipelines {
  return {
    warn: hooks.warn,
    catalog(name) {
      const catalog = catalogs.catalog(name);
      const pipeline = assembled.get(catalog) ?? CatalogPipeline.of(catalog, hooks);
      assembled.set(catalog, pipeline);
      return pipeline;
    },
  };
}
