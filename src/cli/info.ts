import type { Command } from "commander";
import { SkyquiltError } from "../base/errors.js";
import { printable } from "../base/log.js";
import { headerOf } from "../catalog/item.js";
import { slownessOf } from "../catalog/slowness.js";
import { openPath } from "../formats/open.js";
import type { Reader } from "../formats/reader.js";
import { applyToBox } from "../geo/affine.js";
import { boxOf } from "../geo/rect.js";

export function addInfo(program: Command): void {
  program
    .command("info")
    .description("describe an image, and say what would make it slow to serve")
    .argument("<FILE>", "the image")
    .option("--json", "print JSON")
    .action(async (file: string, { json }: { json?: boolean }) => {
      const { reader, close } = await openPath(file).catch((error) => {
        throw error instanceof SkyquiltError
          ? new SkyquiltError(error.code, printable(`${file}: ${error.message}`))
          : error;
      });
      await close();
      const facts = describe(reader);
      if (json) console.log(JSON.stringify(facts, undefined, 2));
      else
        for (const [name, value] of Object.entries(facts))
          if (value !== null) console.log(`${name.padEnd(12)} ${printable(String(value))}`);
    });
}

function describe(reader: Reader): Record<string, unknown> {
  const header = headerOf(reader);
  const { transform, crs } = reader.info;
  const box = transform && applyToBox(transform, boxOf(reader.bounds));
  return {
    ...header.storage,
    width: header.width,
    height: header.height,
    bands: header.bands,
    type: header.type,
    levels: header.levels.length,
    crs: crs ?? null,
    bounds: box ? [box.minX, box.minY, box.maxX, box.maxY] : null,
    warnings: slownessOf(header),
  };
}
