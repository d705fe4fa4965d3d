// prom-client's own entry also loads its default metrics and OpenTelemetry, which would slow every start.
import type * as prometheus from "prom-client";
import { requireLibrary } from "./require-library.js";

export const Counter: typeof prometheus.Counter = requireLibrary("prom-client/lib/counter");
export const Gauge: typeof prometheus.Gauge = requireLibrary("prom-client/lib/gauge");
export const Histogram: typeof prometheus.Histogram = requireLibrary("prom-client/lib/histogram");
export const Registry: typeof prometheus.Registry = requireLibrary("prom-client/lib/registry");

export type Counter = prometheus.Counter;
export type Histogram = prometheus.Histogram;
export type Registry = prometheus.Registry;
