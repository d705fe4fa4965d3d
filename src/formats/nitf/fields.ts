import { badFile, quote } from "../../base/errors.js";

const SECURITY_BYTES = 167;

/** Reads the fixed-width fields of a header, one after the other. */
export class Fields {
  private readonly header: Buffer;
  private at = 0;

  constructor(header: Buffer) {
    this.header = header;
  }

  get left(): number {
    return this.header.length - this.at;
  }

  bytes(length: number): Buffer {
    if (length > this.left) throw badFile("it is cut short or damaged: a NITF header ends too soon");
    this.at += length;
    return this.header.subarray(this.at - length, this.at);
  }

  text(length: number): string {
    return this.bytes(length).toString("latin1").trim();
  }

  number(length: number, name: string): number {
    const text = this.text(length);
    if (!/^\d*$/.test(text)) throw badFile(`its NITF field ${name} is ${quote(text)}; expected a number`);
    return Number(text);
  }

  /** NITF 2.0 may add the event on which the markings are lowered. */
  skipSecurity(isOld: boolean): void {
    if (this.text(SECURITY_BYTES).endsWith("999998") && isOld) this.bytes(40);
  }

  /** The tagged records of an extension area, as far as they are whole. */
  extensions(): [tag: string, contents: Buffer][] {
    const length = this.left >= 5 ? this.number(5, "extension length") : 0;
    const area = new Fields(this.bytes(Math.min(length, this.left)).subarray(3));
    const found: [string, Buffer][] = [];
    while (area.left >= 11) {
      const [tag, size] = [area.text(6), Number(area.text(5))];
      if (!Number.isInteger(size) || size < 0) break;
      found.push([tag, area.bytes(Math.min(size, area.left))]);
    }
    return found;
  }
}
