/** Evenly spaced colours. The perceptual maps are sampled, and stay within 3 of 255 of matplotlib's. */
const STOPS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    gray: "000000 ffffff",
    viridis: `440154 471163 481f71 472d7b 443a83 404688 3b528b 355d8d 31688e 2c728e 287c8e 24868e 21908c 1f9a8a 20a486
      28ae80 35b779 47c06f 5dc963 75d054 8fd744 abdc32 c7e020 e3e418 fde725`,
    magma: `000004 0a0822 1d1146 36106a 50127c 691c81 822681 9c2e7f b63779 cf4170 e65163 f5695c fb8761 fea571 fec387
      fde0a2 fcfdbf`,
    inferno: `000004 040312 0b0724 150b37 210c4a 2e0a5a 3c0965 4a0c6b 57106d 63146e 70196e 7d1e6d 89226a 962766 a32b61
      af315c bb3755 c63e4d d14644 db4f3b e35932 eb6528 f1711e f67f14 f98d0a fb9c06 fcab0f fbba1f f9ca32 f5d949 f2e865
      f3f586 fcffa4`,
    plasma: `0d0887 220690 310596 3f049c 4c02a1 5901a5 6600a7 7201a8 7e03a8 8909a6 9511a2 9f1a9c a92396 b22c8e bb3587
      c33e80 cb4778 d25071 d9596a e06263 e66c5c eb7555 f07f4f f48a48 f89441 fb9f3a fdab33 feb72d fdc328 fcd025 f9dd25
      f5eb27 f0f921`,
    turbo: `30123b 392a73 4040a1 4456c7 466be3 467ff6 4293ff 37a7fa 29bbec 1dcdd8 18dcc3 1ee8b0 31f299 4cf97e 6bfd64
      8aff4d a3fd3c b8f735 cced34 dee037 edd03a f8c03a fdae35 fe982c fb8022 f56817 ec520f e04009 d23105 c02302 ac1701
      950d01 7a0403`,
    terrain: `333399 2255bb 1177dd 0099ff 00b2b2 00cc66 33d670 66e07a 99eb85 ccf58f ffff99 e6de8b ccbe7d b29d70 997c62
      805c54 997c76 b29d98 ccbebb e6dedd ffffff`,
    rdylgn: "a50026 d73027 f46d43 fdae61 fee08b ffffbf d9ef8b a6d96a 66bd63 1a9850 006837",
    rdylbu: "a50026 d73027 f46d43 fdae61 fee090 ffffbf e0f3f8 abd9e9 74add1 4575b4 313695",
    rdbu: "67001f b2182b d6604d f4a582 fddbc7 f7f7f7 d1e5f0 92c5de 4393c3 2166ac 053061",
    brbg: "543005 8c510a bf812d dfc27d f6e8c3 f5f5f5 c7eae5 80cdc1 35978f 01665e 003c30",
    spectral: "9e0142 d53e4f f46d43 fdae61 fee08b ffffbf e6f598 abdda4 66c2a5 3288bd 5e4fa2",
    greens: "f7fcf5 e5f5e0 c7e9c0 a1d99b 74c476 41ab5d 238b45 006d2c 00441b",
    blues: "f7fbff deebf7 c6dbef 9ecae1 6baed6 4292c6 2171b5 08519c 08306b",
    reds: "fff5f0 fee0d2 fcbba1 fc9272 fb6a4a ef3b2c cb181d a50f15 67000d",
    ylgn: "ffffe5 f7fcb9 d9f0a3 addd8e 78c679 41ab5d 238443 006837 004529",
    ylorrd: "ffffcc ffeda0 fed976 feb24c fd8d3c fc4e2a e31a1c bd0026 800026",
    hue: "ff0000 ffff00 00ff00 00ffff 0000ff ff00ff ff0000",
  }),
);

export const COLOUR_MAPS: readonly string[] = [...STOPS.keys()];
export const A_COLOUR_MAP: string = `one of ${COLOUR_MAPS.join(", ")}, or one of those and _r to reverse it`;

/** As it is spelt here. Undefined if there is no such map. */
export function colourMapNamed(written: string): string | undefined {
  const name = written
    .trim()
    .toLowerCase()
    .replace(/^grey(?=_r$|$)/, "gray");
  return STOPS.has(name.replace(/_r$/, "")) ? name : undefined;
}

/** Red, green and blue, for a share of the way from the map's start to its end. */
export function colourMap(name: string, gamma = 1): (share: number) => number[] {
  const written = (STOPS.get(name.replace(/_r$/, "")) as string).split(/\s+/);
  const stops = (name.endsWith("_r") ? written.reverse() : written).map((digits) => Buffer.from(digits, "hex"));
  return (share) => {
    const place = share ** (1 / gamma) * (stops.length - 1);
    const lower = Math.min(stops.length - 2, Math.floor(place));
    return Array.from(stops[lower], (own, i) => Math.round(own + (stops[lower + 1][i] - own) * (place - lower)));
  };
}
