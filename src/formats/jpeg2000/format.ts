import { unsupported } from "../../base/errors.js";
import type { Format } from "../reader.js";

export const jpeg2000: Format = {
  recognises: (head) => ["0000000c6a502020", "ff4fff51"].some((magic) => head.toString("hex", 0, 8).startsWith(magic)),
  open: () => Promise.reject(unsupported("JPEG 2000 is not supported")),
};
