import { badFile, messageOf } from "../base/errors.js";

/** A string, or a comment, or one of the words that Python writes for a missing number. */
const STRING_OR_EXTRA = /("[^"\\]*(?:\\.[^"\\]*)*"?)|\/\/.*|\/\*[\s\S]*?(?:\*\/|$)|(NaN|-?Infinity)/g;
const STRING_OR_LAST_COMMA = /("[^"\\]*(?:\\.[^"\\]*)*"?)|,(?=\s*[\]}])/g;

/** JSON as people and scripts write it: with comments, a comma after the last member, or NaN, which becomes null. */
export function parseLooseJson(written: string): unknown {
  const text = written
    .replace(STRING_OR_EXTRA, (extra, string?: string, word?: string) =>
      word ? "null" : (string ?? extra.replace(/[^\n]/g, "")),
    )
    .replace(STRING_OR_LAST_COMMA, "$1");
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = messageOf(error)
      .replace(/\s+/g, " ")
      .replace(/at position (\d+).*/, (_, at: string) => `on line ${text.slice(0, Number(at)).split("\n").length}`);
    throw badFile(`it is not JSON (${cause}); expected GeoJSON`);
  }
}
