import { badFile } from "../../base/errors.js";
import { RPC_TERMS, type Rpcs } from "../../geo/rpc.js";
import { checkedRpcs, decimalOf } from "./models.js";

const SCALARS = ["OFF", "SCALE"].flatMap((part) =>
  ["LINE", "SAMP", "LAT", "LONG", "HEIGHT"].map((of) => `${of}_${part}`),
);
const LISTS = ["LINE_NUM_COEFF", "LINE_DEN_COEFF", "SAMP_NUM_COEFF", "SAMP_DEN_COEFF"];
/** RPC00A has the term in all three coordinates before the squares, and the cubes in another order. */
const TERMS_OF_RPC00A = [0, 1, 2, 3, 4, 5, 6, 8, 9, 10, 7, 11, 14, 17, 12, 15, 18, 13, 16, 19];
const LONGEST = 2 ** 16;

export function fromRpc00A(rpcs: Rpcs): Rpcs {
  const start = SCALARS.length;
  return rpcs.map((value, i) => {
    const term = (i - start) % RPC_TERMS;
    return i < start ? value : rpcs[i - term + TERMS_OF_RPC00A[term]];
  });
}

/** From values by GDAL's names for them. A list is in one value, or in twenty that are numbered. */
export function rpcsOfValues(lookUp: (name: string) => string | undefined, source: string): Rpcs {
  const words = (name: string): string[] => {
    const value = lookUp(name);
    if (value === undefined) throw badFile(`the RPCs in ${source} lack ${name}`);
    return value.trim().split(/\s+/, RPC_TERMS + 1);
  };
  const list = (name: string): string[] =>
    lookUp(name) ? words(name) : Array.from({ length: RPC_TERMS }, (_, i) => words(`${name}_${i + 1}`)[0]);
  // A unit may follow a number.
  return checkedRpcs([...SCALARS.map((name) => words(name)[0]), ...LISTS.flatMap(list)].map(decimalOf), source);
}

/** An `_rpc.txt` has lines such as `LINE_OFF: +002345.00 pixels`. */
export function parseRpcText(text: string, name: string): Rpcs {
  const lines = limited(text, name).matchAll(/^[ \t]*(\w+)[ \t]*[:=](.*)$/gm);
  const values = new Map(Array.from(lines, ([, key, value]) => [key.toUpperCase(), value]));
  return rpcsOfValues((key) => values.get(key), name);
}

/** An `.RPB` has statements such as `lineOffset = 2345;` and `lineNumCoef = (+1.2E-03, …);`. */
export function parseRpb(text: string, name: string): Rpcs {
  const statements = limited(text, name).matchAll(/\b(\w+)[ \t]*=\s*(?:\(([^()]*)\)|([^;\n]*))/g);
  const values = new Map(
    Array.from(statements, ([, key, list, value]) => [key.toUpperCase(), list?.replaceAll(",", " ") ?? value]),
  );
  const inRpb = (key: string): string => key.replace("_OFF", "OFFSET").replace("COEFF", "COEF").replaceAll("_", "");
  const rpcs = rpcsOfValues((key) => values.get(inRpb(key)), name);
  return /RPC00A/i.test(values.get("SPECID") ?? "") ? fromRpc00A(rpcs) : rpcs;
}

function limited(text: string, name: string): string {
  if (text.length > LONGEST) throw badFile(`its sidecar ${name} is too long for RPCs`);
  return text;
}
