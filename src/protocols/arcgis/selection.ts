// The parameters that choose how a service's layer is drawn.
import { badArgument } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import type { StyleOverrides } from "../../layers/layer-choice.js";
import type { Layer } from "../../layers/layers.js";
import { checkColours, inStyle, resampledBy, withOverrides, withoutStyle } from "../../layers/selection.js";
import type { Resampling } from "../../raster/resampling.js";
import { overridesIn } from "../shared/selection.js";
import { type Call, jsonParameter } from "./call.js";
import { atEsriTime, underMosaicRule } from "./mosaic-rule.js";
import { bandAt, type Rendering, renderingOf } from "./rendering-rule.js";

const INTERPOLATIONS: Readonly<Record<string, Resampling>> = {
  rsp_nearestneighbor: "nearest",
  rsp_bilinearinterpolation: "bilinear",
  rsp_cubicconvolution: "cubic",
  rsp_majority: "nearest",
};

export interface Selection {
  readonly layer: Layer;
  /** Whether it is drawn as a picture. */
  readonly isPainted: boolean;
  /** For the files' own samples. Counted from 0. */
  readonly bands?: readonly number[];
}

/** As expressions name them. Esri counts them in this order. */
export function bandNamesOf({ layer, context: { state } }: Pick<Call, "layer" | "context">): string[] {
  const tables = layer.choices.map(({ catalog }) => state.catalog(catalog).bands.listed);
  return tables.find(({ length }) => length > 0)?.map(({ name }) => name) ?? [];
}

/** With `wantsValues`, it is painted only if the rendering rule paints. */
export function selectionOf(call: Call, wantsValues: boolean): Selection {
  const { query, context } = call;
  const names = bandNamesOf(call);
  const rule = jsonParameter(query, "renderingRule");
  const rendering: Rendering = rule
    ? renderingOf(rule, call.layer, names)
    : { style: query.text("style"), overrides: {}, isPainted: !!query.text("style") };
  const isPainted = !wantsValues || !!rendering.isPainted;
  const chosen = query
    .text("bandIds")
    ?.split(",")
    .map((id) => bandAt("bandIds", id, names));
  const { layer: ruled, composite } = underMosaicRule(atEsriTime(call.layer, query), query);
  const isComputed = rendering.overrides.expression || rendering.overrides.bands || rendering.style;
  // A picture shows the first three, or the first.
  const bands = rendering.overrides.bands ?? (isComputed ? undefined : chosen);
  const shown = isPainted && bands ? bands.slice(0, bands.length < 3 ? 1 : 3) : bands;
  const given: StyleOverrides = { ...rendering.overrides, bands: shown, composite, mask: noDataMask(call, names) };
  const overrides = {
    ...overridesIn(query),
    ...Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
  };
  if (isPainted) checkColours(overrides);

  const isRaw = !isPainted || (rule && !rendering.isPainted);
  const styled = rendering.style ? inStyle(ruled, rendering.style) : isRaw ? withoutStyle(ruled) : ruled;
  const { bands: picked, mask, ...others } = overrides;
  const indexes =
    !isPainted && !Object.values(others).some(Boolean) ? picked?.map((band) => names.indexOf(`${band}`)) : undefined;
  const isStored = indexes && !indexes.includes(-1);
  const applied = isStored ? { mask } : overrides;
  const layer = withOverrides(styled, Object.values(applied).some(Boolean) ? applied : undefined, context.state);
  return {
    isPainted,
    bands: isStored ? indexes : undefined,
    layer: resampledBy(layer, query.choice("interpolation", INTERPOLATIONS)),
  };
}

/** One value for all bands, or one for each. */
export function noDataOf({ query }: Call): number[] | undefined {
  return query.parsed("noData", "a number, or one for each band", (text) => {
    const values = text.split(",").map(parseDecimal);
    return values.some(Number.isNaN) ? undefined : values;
  });
}

function noDataMask(call: Call, names: readonly string[]): string | undefined {
  const values = noDataOf(call);
  if (!values) return undefined;
  if (values.length > names.length) throw badArgument("noData", values, `at most ${names.length} values`);
  const usual = values.length > 1 ? "and" : "or";
  const join =
    call.query.choice("noDataInterpretation", { esrinodatamatchany: "or", esrinodatamatchall: "and" }) ?? usual;
  const { bands } = call.context.state.catalog(call.layer.choices[0].catalog);
  const tested = values.length > 1 ? names.slice(0, values.length) : bands.shown;
  return tested.map((name, i) => `${name} == ${values[i] ?? values[0]}`).join(` ${join} `);
}
