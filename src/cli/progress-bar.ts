const WIDTH = 30;
const TERMINAL_MS = 200;
const LOG_MS = 5000;

export interface Progress {
  readonly done: number;
  readonly total: number;
}

/** Shows progress on standard error while `work` runs: a bar on a terminal, else a line now and then. */
export async function withProgress<T>(label: string, read: () => Progress, work: Promise<T>): Promise<T> {
  const { stderr } = process;
  const began = performance.now();
  const show = (): void => {
    const { done, total } = read();
    const share = total > 0 ? done / total : 0;
    const left =
      share > 0 && share < 1 ? `, ${duration(((performance.now() - began) * (1 - share)) / share)} left` : "";
    const line = `${label} [${"#".repeat(Math.floor(share * WIDTH)).padEnd(WIDTH, "-")}] ${Math.floor(share * 100)}% (${done} of ${total})${left}`;
    stderr.write(stderr.isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  };
  const timer = setInterval(show, stderr.isTTY ? TERMINAL_MS : LOG_MS);
  try {
    return await work;
  } finally {
    clearInterval(timer);
    show();
    if (stderr.isTTY) stderr.write("\n");
  }
}

function duration(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  return seconds < 120
    ? `${seconds} s`
    : seconds < 7200
      ? `${Math.round(seconds / 60)} min`
      : `${Math.round(seconds / 3600)} h`;
}
