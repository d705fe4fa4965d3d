/** The least CPU time that `work` took in several short rounds, in milliseconds. The least is the one least disturbed. */
export async function cpuMs(work: () => unknown, rounds = 7, roundMs = 60): Promise<number> {
  let best = Infinity;
  for (let round = 0; round < rounds; round++) {
    const [before, began] = [process.cpuUsage(), performance.now()];
    let runs = 0;
    for (; performance.now() - began < roundMs; runs++) await work();
    const { user, system } = process.cpuUsage(before);
    best = Math.min(best, (user + system) / 1000 / runs);
  }
  return best;
}

export function printTable(head: readonly string[], rows: readonly (readonly (string | number)[])[]): void {
  const cell = (value: string | number): string =>
    typeof value === "number" ? String(Number(value.toPrecision(3))) : value;
  for (const row of [head, head.map(() => "---"), ...rows]) console.log(`| ${row.map(cell).join(" | ")} |`);
}
