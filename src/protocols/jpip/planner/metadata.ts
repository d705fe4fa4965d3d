import { type Box, type Container, listBoxes } from "../../../formats/jpeg2000/boxes.js";
import { isGeoreferencing } from "../../../formats/jpeg2000/place.js";
import { ReadAhead, type Run } from "../../../io/runs.js";
import { BIN } from "../bins.js";
import type { StepList } from "./step-list.js";

/** Clients look for these, and for the georeferencing, in bin 0 only. */
const ALWAYS_WHOLE: readonly string[] = ["jP  ", "ftyp", "rreq", "jp2h"];
const FLAG = { original: 1, codestream: 4 } as const;
const DEEPEST_SEARCH = 3;
const MOST_SEARCHED = 256;

/** Adds metadata-bin 0. Returns what adds the bins of the boxes that were asked for. */
export async function planMetadata(
  list: StepList,
  { source, boxes }: Container,
  wanted: readonly string[],
  threshold: number,
): Promise<() => void> {
  const file = new ReadAhead(source);
  const runs: Run[] = [];
  const requested: [id: number, box: Box][] = [];
  let [bins, codestreams] = [0, 0];
  for (const box of boxes) {
    const whole = { position: box.position - box.headerLength, length: box.length + box.headerLength };
    const header = await file.read(whole.position, box.headerLength);
    // Only the first codestream is served.
    if (box.type === "jp2c") runs.push(list.literal(placeholder(codestreams++ ? 0 : FLAG.codestream, 0, header)));
    else if (whole.length <= threshold || ALWAYS_WHOLE.includes(box.type) || (await isGeoreferencing(file, box)))
      runs.push(whole);
    else {
      runs.push(list.literal(placeholder(FLAG.original, ++bins, header)));
      if (await holdsAny(file, box, wanted, DEEPEST_SEARCH)) requested.push([bins, box]);
    }
  }
  list.addBin(BIN.metadata, 0, runs);
  return () => {
    for (const [id, box] of requested) list.addBin(BIN.metadata, id, [box]);
  };
}

async function holdsAny(file: ReadAhead, box: Box, types: readonly string[], depth: number): Promise<boolean> {
  if (types.includes("*") || types.includes(box.type)) return true;
  if (types.length === 0 || depth === 0 || box.type !== "asoc") return false;
  for (const inner of (await listBoxes(file, box)).slice(0, MOST_SEARCHED))
    if (await holdsAny(file, inner, types, depth - 1)) return true;
  return false;
}

function placeholder(flags: number, bin: number, originalHeader: Buffer): Buffer {
  // A codestream's goes on with an equivalent bin, its header, and the codestream's number, which are all zero.
  const box = Buffer.alloc(20 + originalHeader.length + (flags === FLAG.codestream ? 24 : 0));
  box.writeUInt32BE(box.length);
  box.write("phld", 4);
  box.writeUInt32BE(flags, 8);
  box.writeUInt32BE(bin, 16);
  originalHeader.copy(box, 20);
  return box;
}
