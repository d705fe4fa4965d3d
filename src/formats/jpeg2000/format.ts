import type { Format } from "../reader.js";
import { isJpeg2000, openContainer } from "./boxes.js";
import { readColours } from "./colours.js";
import { Jpeg2000Reader } from "./jpeg2000-reader.js";
import { readPlace } from "./place.js";

export const jpeg2000: Format = {
  recognises: isJpeg2000,

  async open({ source }) {
    const container = await openContainer(source);
    const { info, channels, declaration } = await readColours(container);
    const reader = new Jpeg2000Reader(
      container.codestream,
      { ...info, ...(await readPlace(container)) },
      channels,
      "JPEG 2000",
    );
    reader.declaration = declaration;
    return reader;
  },
};
