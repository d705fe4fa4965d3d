import type { Item } from "../catalog/index/item.js";
import type { Mending, Ring } from "../catalog/index/mending.js";
import { type Affine, apply, stepSizes } from "../geo/affine.js";
import type { Member } from "../stages/mosaic.js";
import type { Placement } from "../stages/placement.js";
import { Edges } from "../stages/seams/edges.js";
import { applyTone } from "../stages/seams/tone.js";
import { type Trim, trimmed } from "../stages/seams/trimmed.js";
import type { Stage } from "../stages/stage.js";

/** Well inside the outline, what is almost black is more likely a shadow; outside it, noise. */
const [EXACT, NOISY] = [
  [2, 2, 2],
  [8, 24, 48],
];
const WIDEST_FRINGE = 6;

/** What a render mode takes of an item's mending, beside its collar and its cutline. */
export interface Mends {
  readonly isPicture: boolean;
  readonly hasTone: boolean;
  /** In the grid's pixels. */
  readonly feather?: number;
  /** The picture in which a file's collar was found. Undefined if the mode draws that very one. */
  collarColours(item: Item): (() => Stage) | undefined;
}

/** Mends an item's drawing at any level of its mosaic. `toGrid` leads from its CRS to that mosaic's pixels. */
export function mender(
  item: Item & { readonly mending: Mending },
  placement: Placement,
  toGrid: Affine,
  { isPicture, hasTone, feather, collarColours }: Mends,
): NonNullable<Member["mend"]> {
  const { header, mending } = item;
  const { outline, collar, cutline, tone } = mending;
  const colours = collar && collarColours(item);
  const onGrid = (rings: readonly Ring[]): Ring[] => rings.map((ring) => ring.map(([x, y]) => apply(toGrid, x, y)));
  const levels = new Map<number, { trims: Trim[]; edges: Edges }>();

  function atScale(scale: number): { trims: Trim[]; edges: Edges } {
    const { grid } = placement;
    const isCopied =
      scale === 1 &&
      !placement.fingerprint &&
      grid.every((term, i) => Math.abs(term - (i % 3 ? Number(i === 1 || i === 5) : Math.round(term))) < 0.01);
    // A reduced pixel is blended with its neighbours, and an enlarged one spans several.
    const blended = isCopied
      ? 0
      : Math.ceil(Math.max(1, ...stepSizes(grid).map((size) => size / scale))) +
        Number(!!header.levels[1]?.lag || !!header.lossy);
    const cut = cutline && new Edges(onGrid(cutline), scale, true);
    // Values would lose it, and leave a gap between sheets that abut.
    const cutFringe = isPicture ? Math.min(WIDEST_FRINGE, blended) : 0;
    const trims = [
      collar && {
        ...{
          rings: new Edges(onGrid(collar.rings), scale, true),
          sides: new Edges(onGrid(collar.sides), scale, false),
        },
        ...{
          shades: collar.shades,
          tolerances: collar.isNoisy ? NOISY : EXACT,
          doubt: Math.max(0.5, (collar.doubt * toGrid[1]) / scale),
        },
        fringe: Math.min(WIDEST_FRINGE, Math.max(blended, collar.isNoisy ? 3 : 0)),
      },
      cut && { rings: cut, sides: cut, shades: [], tolerances: [], doubt: 0, fringe: cutFringe },
    ];
    return {
      trims: trims.filter((trim) => trim !== undefined),
      edges: new Edges(onGrid([...outline, ...(cutline ?? [])]), scale, true),
    };
  }

  return (member, scale, inItsPlace) => {
    const level = levels.get(scale) ?? atScale(scale);
    levels.set(scale, level);
    const [{ edges }, reach] = [level, (feather ?? 0) / scale];
    const cut = level.trims.reduce(
      (whole, trim) => trimmed(whole, trim, colours && trim.shades.length > 0 ? inItsPlace(colours) : undefined),
      member,
    );
    return {
      ...cut,
      weigh:
        reach > 0.5
          ? { split: (region) => edges.split(region, reach), mark: (weights) => edges.markDistances(weights, reach) }
          : undefined,
      async draw(target, context) {
        await cut.draw(target, context);
        if (hasTone && tone) applyTone(target, tone);
      },
    };
  };
}
