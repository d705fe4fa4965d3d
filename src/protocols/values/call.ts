import type { FastifyReply } from "fastify";
import type { Engine } from "../../engine/engine.js";
import { chosenStyle } from "../../layers/drawn-style.js";
import type { Layer } from "../../layers/layers.js";
import { type ComputedValues, computedValues } from "../../pipeline/computed-values.js";
import { measuresSlopes } from "../../stages/paint/painter.js";
import type { RequestContext } from "../shared/request-context.js";
import { refuseIncomplete } from "../shared/values.js";

/** One request for numbers. */
export interface ValueCall {
  readonly engine: Engine;
  readonly reply: FastifyReply;
  readonly context: RequestContext;
  /** As the request selects it. */
  readonly layer: Layer;
}

/** What is measured, and the name of each result. */
export function measuredIn({ layer, context: { state } }: ValueCall): { values: ComputedValues; names: string[] } {
  refuseIncomplete(layer, state);
  const values = computedValues(layer.choices, state, true);
  const style = chosenStyle(state.catalog(layer.choices[0].catalog), layer.choices[0]);
  return {
    values,
    names: style && measuresSlopes(style) ? [style.type] : values.maths.results.map(({ text }) => text),
  };
}
