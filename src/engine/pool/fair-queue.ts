export interface Queued {
  /** Whose turn it takes. */
  readonly flow: string;
  readonly cost: number;
}

interface Flow<Item> {
  /** Each with the time at which it would start, if all flows were served at once and equally. */
  readonly items: Map<Item, number>;
  end: number;
  cost: number;
}

/** Gives each flow an equal share of the work, so that a cheap item never waits behind another flow's costly ones. */
export class FairQueue<Item extends Queued> {
  size = 0;
  cost = 0;
  private readonly flows: Map<string, Flow<Item>> = new Map();
  private now = 0;

  *[Symbol.iterator](): Iterator<Item> {
    for (const { items } of this.flows.values()) yield* items.keys();
  }

  add(item: Item): void {
    const flow = this.flows.get(item.flow) ?? { items: new Map(), end: 0, cost: 0 };
    this.flows.set(item.flow, flow);
    const start = Math.max(this.now, flow.end);
    flow.items.set(item, start);
    flow.end = start + item.cost;
    this.count(flow, 1, item.cost);
  }

  delete(item: Item): boolean {
    const flow = this.flows.get(item.flow);
    if (!flow?.items.delete(item)) return false;
    this.count(flow, -1, -item.cost);
    if (flow.items.size === 0) this.flows.delete(item.flow);
    return true;
  }

  /** Removes the item whose turn it is, among those that can start. */
  take(canStart: (item: Item) => boolean): Item | undefined {
    let best: { item: Item; start: number } | undefined;
    for (const { items } of this.flows.values()) {
      for (const [item, start] of items) {
        if (!canStart(item)) continue;
        if (!best || start + item.cost < best.start + best.item.cost) best = { item, start };
        break;
      }
    }
    if (!best) return undefined;
    this.now = Math.max(this.now, best.start);
    this.delete(best.item);
    return best.item;
  }

  /** The items of the flow that has the most waiting, the newest first. */
  heaviest(): Item[] {
    let most: Flow<Item> | undefined;
    for (const flow of this.flows.values()) if (!most || flow.cost > most.cost) most = flow;
    return [...(most?.items.keys() ?? [])].reverse();
  }

  private count(flow: Flow<Item>, items: number, cost: number): void {
    this.size += items;
    this.cost += cost;
    flow.cost += cost;
  }
}
