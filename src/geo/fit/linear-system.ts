/** A pivot this small, beside terms of about 1, is rounding noise. */
const SINGULAR = 1e-11;

/**
 * Solves for two right-hand sides at once, which are each row's last two numbers. The rows are overwritten. Undefined
 * if there is no single solution.
 */
export function solvePair(rows: Float64Array[]): [Float64Array, Float64Array] | undefined {
  const size = rows.length;
  for (let column = 0; column < size; column++) {
    let best = column;
    for (let i = column + 1; i < size; i++) if (Math.abs(rows[i][column]) > Math.abs(rows[best][column])) best = i;
    const pivot = rows[best];
    if (!(Math.abs(pivot[column]) > SINGULAR)) return undefined;
    [rows[column], rows[best]] = [pivot, rows[column]];
    for (let i = column + 1; i < size; i++) {
      const row = rows[i];
      const share = row[column] / pivot[column];
      for (let j = column; j < size + 2; j++) row[j] -= share * pivot[j];
    }
  }
  const solved = (side: number): Float64Array => {
    const unknowns = new Float64Array(size);
    for (let i = size - 1; i >= 0; i--) {
      let rest = rows[i][side];
      for (let j = i + 1; j < size; j++) rest -= rows[i][j] * unknowns[j];
      unknowns[i] = rest / rows[i][i];
    }
    return unknowns;
  };
  return [solved(size), solved(size + 1)];
}
