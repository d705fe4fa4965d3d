import type { Engine } from "../../engine/engine.js";

/** The port that each engine's JPIP server took. Its settings do not tell, where they ask for any free one. */
export const jpipPorts: WeakMap<Engine, number> = new WeakMap();
