export const LOG_LEVELS = ["debug", "info", "warning", "error"] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];
export type Log = (level: LogLevel, message: string) => void;

export const LOG_FORMATS = ["auto", "text", "json"] as const;
export type LogFormat = (typeof LOG_FORMATS)[number];

export interface LogOptions {
  readonly level: LogLevel;
  readonly format?: LogFormat;
}

/** Writes a line a message to standard error. Options that are given as a function may change while it runs. */
export function createLog(options: LogLevel | (() => LogOptions)): Log {
  return (level, message) => {
    const { level: lowest, format } = typeof options === "string" ? { level: options } : options();
    if (LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(lowest))
      writeLine(process.stderr, format, { level, message }, `${level}: ${message}`);
  };
}

/** `text` for a person at a terminal, and `fields` as JSON for a program. */
export function writeLine(
  stream: NodeJS.WriteStream,
  format: LogFormat | undefined,
  fields: object,
  text: string,
): void {
  const now = new Date();
  const isText = format === "text" || (format !== "json" && stream.isTTY);
  stream.write(
    `${isText ? `${now.toTimeString().slice(0, 8)} ${printable(text)}` : JSON.stringify({ time: now, ...fields })}\n`,
  );
}

/** File names may hold line breaks and terminal escapes. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
