import { unsupported } from "../../base/errors.js";
import { parseDecimal } from "../../base/text.js";
import { RPC_TERMS, type Rpcs } from "../../geo/rpc.js";
import { checkedRpcs } from "../placing/models.js";
import { fromRpc00A } from "../placing/rpc-text.js";

/** After a flag of success and two estimates of error. */
const FIRST_FIELD = 15;
const WIDTHS = [6, 5, 8, 9, 5, 6, 5, 8, 9, 5, ...Array<number>(4 * RPC_TERMS).fill(12)];

/** From RPC00B or its forerunner. Undefined if there is none, or its maker marked it as failed. */
export function readRpcs(extensions: ReadonlyMap<string, Buffer>): Rpcs | undefined {
  const name = extensions.has("RPC00B") ? "RPC00B" : "RPC00A";
  const text = extensions.get(name)?.toString("latin1");
  if (!text || text.startsWith("0")) return undefined;
  if (extensions.has("ICHIPB"))
    throw unsupported(`it is a chip (ICHIPB), and its ${name} counts the pixels of the image that it was cut from`);
  let end = FIRST_FIELD;
  const numbers = WIDTHS.map((width) => {
    end += width;
    return parseDecimal(text.slice(end - width, end));
  });
  const rpcs = checkedRpcs(numbers, `its ${name}`);
  return name === "RPC00A" ? fromRpc00A(rpcs) : rpcs;
}
