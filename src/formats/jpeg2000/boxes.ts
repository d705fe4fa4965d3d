import { badFile } from "../../base/errors.js";
import { type ByteSource, sliceSource } from "../../io/byte-source.js";
import { endOf, ReadAhead, type Run } from "../../io/runs.js";
import { Codestream } from "./codestream/codestream.js";

/** The run is its contents. */
export interface Box extends Run {
  readonly type: string;
  readonly headerLength: number;
  /** Whether it gives no length, and so runs to the end of what holds it. */
  readonly isOpenEnded: boolean;
}

/** A JP2 file, or a bare codestream, which has no boxes. */
export interface Container {
  readonly source: ByteSource;
  readonly boxes: readonly Box[];
  /** The first, if there are several. */
  readonly codestream: Codestream;
}

const MOST_BOXES = 4096;

export function isJpeg2000(head: Buffer): boolean {
  return ["0000000c6a502020", "ff4fff51"].some((magic) => head.toString("hex", 0, 8).startsWith(magic));
}

/** Reads headers only. */
export async function openContainer(source: ByteSource, isKnownWhole = false): Promise<Container> {
  const file = new ReadAhead(source);
  if ((await file.read(0, 1))[0] === 0xff)
    return { source, boxes: [], codestream: await Codestream.open(source, isKnownWhole) };
  const boxes = await listBoxes(file, { position: 0, length: source.size });
  const box = boxes.find(({ type }) => type === "jp2c");
  if (!box) throw badFile("it is cut short or damaged: it has no JPEG 2000 codestream");
  const codestream = await Codestream.open(sliceSource(source, box.position, box.length), !box.isOpenEnded);
  return { source, boxes, codestream };
}

/** The boxes within a run, up to the first that is not whole. Files often have padding after their last one. */
export async function listBoxes(file: ReadAhead, within: Run): Promise<Box[]> {
  const boxes: Box[] = [];
  const end = endOf(within);
  for (let at = within.position; at + 8 <= end && boxes.length < MOST_BOXES; ) {
    const head = await file.read(at, Math.min(16, end - at));
    const written = head.readUInt32BE();
    const headerLength = written === 1 ? 16 : 8;
    const length = written === 1 && head.length === 16 ? Number(head.readBigUInt64BE(8)) : written || end - at;
    const type = head.toString("latin1", 4, 8);
    if (length < headerLength || at + length > end || head[4] === 0) break;
    boxes.push({
      type,
      headerLength,
      isOpenEnded: written === 0,
      position: at + headerLength,
      length: length - headerLength,
    });
    at += length;
  }
  return boxes;
}
