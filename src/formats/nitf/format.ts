import { unsupported } from "../../base/errors.js";
import type { Format } from "../reader.js";

export const nitf: Format = {
  recognises: (head) => ["NITF", "NSIF"].includes(head.toString("latin1", 0, 4)),
  open: () => Promise.reject(unsupported("NITF is not supported")),
};
