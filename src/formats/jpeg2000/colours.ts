import { unsupported } from "../../base/errors.js";
import { ReadAhead } from "../../io/runs.js";
import type { SampleType } from "../../raster/sample-types.js";
import type { ImageInfo } from "../../stages/image-info.js";
import type { Declaration } from "../meaning/declaration.js";
import { type Container, listBoxes } from "./boxes.js";
import type { Component } from "./codestream/canvas.js";
import type { Channels } from "./decode/pixels.js";

const SPACE = { cmyk: 12, rgb: 16, grey: 17, ycc: 18, extendedRgb: 20, extendedYcc: 24 } as const;
const CHANNEL = { colour: 0, opacity: 1, premultipliedOpacity: 2 } as const;
const COLOURS: readonly (string | undefined)[] = [undefined, "red", "green", "blue"];
const MOST_BITS = 28;
const LONGEST_BOX = 1 << 20;

/** What the samples mean, from the codestream and the JP2 header box. */
export async function readColours({
  source,
  boxes,
  codestream,
}: Container): Promise<{ info: ImageInfo; channels: Channels; declaration?: Declaration }> {
  const file = new ReadAhead(source);
  const header = boxes.find(({ type }) => type === "jp2h");
  const inner = header ? await listBoxes(file, header) : [];
  const contents = (wanted: string, most = LONGEST_BOX): Promise<Buffer> | undefined => {
    const box = inner.find(({ type }) => type === wanted);
    return box && file.read(box.position, Math.min(box.length, most));
  };
  const { components } = codestream.canvas;
  const count = components.length;
  const colour = await contents("colr", 7);
  const space = colour?.[0] === 1 ? colour.readUInt32BE(3) : undefined;
  if (space === SPACE.cmyk) throw unsupported("its colours are CMYK, which is not supported");
  const table = count === 1 ? await contents("pclr") : undefined;
  const palette = table && parsePalette(table, await contents("cmap"));
  const roles = parseRoles(palette ? undefined : await contents("cdef"), count);
  const isYcc = count >= 3 && (space === SPACE.ycc || space === SPACE.extendedYcc);
  const isRgb = count >= 3 && (isYcc || (space === undefined ? count < 5 : space !== SPACE.grey));
  const info: ImageInfo = {
    type: sampleTypeOf(components),
    bands: count,
    masked: false,
    bitsPerSample: Math.max(...components.map(({ bits }) => bits)),
    colorModel: palette ? "palette" : isRgb ? "rgb" : count > 2 ? "bands" : "gray",
    palette,
    alphaBand: roles.alphaBand,
    premultiplied: roles.premultiplied,
    lossy: codestream.coding.styles.some(({ isReversible }) => !isReversible),
  };
  const declaration = isRgb && !isYcc ? roles.declaration : undefined;
  const rescaled = info.alphaBand !== undefined && components[info.alphaBand].bits < info.bitsPerSample;
  return { info, channels: { bands: roles.bands, isYcc, widened: rescaled ? info.alphaBand : undefined }, declaration };
}

function sampleTypeOf(components: readonly Component[]): SampleType {
  const isSigned = components.some((component) => component.isSigned);
  const bits = Math.max(...components.map((component) => component.bits + Number(isSigned && !component.isSigned)));
  if (bits > MOST_BITS) throw unsupported(`its samples have ${bits} bits, and at most ${MOST_BITS} are read`);
  return `${isSigned ? "int" : "uint"}${bits <= 8 ? 8 : bits <= 16 ? 16 : 32}`;
}

/** Colours in the first three components are put in their own order. Any others stay where they are, and are declared. */
function parseRoles(
  box: Buffer | undefined,
  count: number,
): Pick<ImageInfo, "alphaBand" | "premultiplied"> & Pick<Channels, "bands"> & { declaration?: Declaration } {
  const channels = Array.from({ length: box?.readUInt16BE() ?? 0 }, (_, n) => {
    const [component, type, colour] = [2, 4, 6].map((at) => (box as Buffer).readUInt16BE(at + 6 * n));
    return { component, type, colour };
  }).filter(({ component }) => component < count);
  const alpha = channels.find(({ type }) => type === CHANNEL.opacity || type === CHANNEL.premultipliedOpacity);
  const bands = Array.from({ length: count }, (_, component) => component);
  const order = bands.map(
    (component) => channels.find((it) => it.component === component && it.type === CHANNEL.colour)?.colour ?? 0,
  );
  const roles = { bands, alphaBand: alpha?.component, premultiplied: alpha?.type === CHANNEL.premultipliedOpacity };
  const first = order.slice(0, 3);
  if (first.toSorted().join() === "1,2,3") bands.splice(0, 3, ...first.map((colour) => colour - 1));
  else if ([1, 2, 3].every((colour) => order.includes(colour)))
    return { ...roles, declaration: { bands: order.map((colour) => ({ colour: COLOURS[colour] })) } };
  return roles;
}

/** To straight RGBA of 8 bits. */
function parsePalette(box: Buffer, mapping: Buffer | undefined): Uint8Array {
  const [entries, count] = [box.readUInt16BE(0), box.readUInt8(2)];
  const depths = Array.from({ length: count }, (_, column) => (box.readUInt8(3 + column) & 127) + 1);
  if (count === 0 || depths.some((bits) => bits > 32)) throw unsupported("its palette is of a kind that is not read");
  const mapped = Array.from({ length: mapping ? mapping.length >> 2 : count }, (_, n) => mapping?.[4 * n + 3] ?? n);
  const columns = mapped.length < 3 ? [mapped[0], mapped[0], mapped[0], mapped[1]] : mapped;
  const palette = new Uint8Array(4 * entries);
  for (let entry = 0, at = 3 + count; entry < entries; entry++) {
    const values = depths.map((bits) => {
      const bytes = Math.ceil(bits / 8);
      at += bytes;
      return Math.round((255 * box.readUIntBE(at - bytes, bytes)) / (2 ** bits - 1));
    });
    for (let channel = 0; channel < 4; channel++) palette[4 * entry + channel] = values[columns[channel]] ?? 255;
  }
  return palette;
}
