import { openPath } from "../../src/formats/open.js";
import { Raster } from "../../src/raster/raster.js";
import { readContext } from "../../src/stages/read-context.js";

/** A region of a stage, copied off the heap. */
export async function drawn(stage, region = stage.levels[0].extent, level = 0, context = readContext()) {
  using raster = Raster.allocate(region, stage.info);
  await stage.draw(raster, level, context);
  return {
    width: region.width,
    height: region.height,
    data: Buffer.from(raster.bytes()),
    mask: raster.mask && Buffer.from(raster.mask.bytes()),
  };
}

/** A whole level of a file, through our reader. */
export async function readFile(path, level = 0) {
  const { reader, close } = await openPath(path);
  return { reader, ...(await drawn(reader, reader.levels[level].extent, level).finally(close)) };
}
