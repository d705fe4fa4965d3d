import { writeFileSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Command } from "commander";
import { SkyquiltError, systemCode } from "../base/errors.js";
import { packageFile } from "../base/package-files.js";
import { escapeXml } from "../base/xml-writer.js";
import { loadTarget } from "../config/target.js";

export function addInit(program: Command): void {
  program
    .command("init")
    .description("write a commented config for a folder of imagery")
    .argument("<FOLDER>", "the imagery")
    .option("--output <FILE>", "where to write it", "skyquilt.xml")
    .action((folder: string, { output }: { output: string }) => {
      const { settings, files } = loadTarget(folder);
      if (files.length > 0)
        throw new SkyquiltError("bad-argument", `${folder} is a config already; expected a folder of imagery`);
      const [{ name, path, stac }] = settings.catalogs;
      const nearby = isAbsolute(path) ? relative(dirname(resolve(output)), path) || "." : path;
      const written = nearby.startsWith("..") ? path : nearby.replaceAll(sep, "/");
      const source = stac ? `<Stac href="${escapeXml(written)}"/>` : `<Path>${escapeXml(written)}</Path>`;
      try {
        writeFileSync(output, commentedConfig(name, source), { flag: "wx" });
      } catch (error) {
        const cause =
          systemCode(error) === "EEXIST"
            ? "it exists already; name another with --output"
            : `cannot write it (${systemCode(error)})`;
        throw new SkyquiltError("io", `${output}: ${cause}`, { cause: error });
      }
      console.log(`Wrote ${output}. Serve it with: skyquilt serve ${output}`);
    });
}

function commentedConfig(name: string, source: string): string {
  return `<?xml version="1.0" encoding="UTF-8"?>
<!-- A running server applies this file when you save it, and "skyquilt check" tests it. The schema lets an editor
     complete and check it as you type. -->
<Skyquilt xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
          xsi:noNamespaceSchemaLocation="${escapeXml(pathToFileURL(packageFile("config/skyquilt.xsd")).href)}">

  <!-- All that the server writes stays within size, in MiB. It is in your cache folder, unless you add root="...". -->
  <DiskCache size="2048">
    <!-- Reprojected pixels. If most maps are in the imagery's own system, use IndexPixelCache instead. -->
    <WarpPixelCache enabled="true"/>
    <!-- Encoded tiles, and maps that are asked for twice. -->
    <ResponseCache enabled="true"/>
  </DiskCache>

  <!-- Behind a proxy, say where clients reach the server:
  <Http publicUrl="https://maps.example/imagery"/> -->

  <CatalogConfig>
    <!-- These hold for every catalog that does not say otherwise. -->
    <Globals>
      <JpegQuality>85</JpegQuality>
      <!-- nearest, bilinear or cubic -->
      <Resampling>bilinear</Resampling>
    </Globals>

    <!-- The name is the layer's. Add a Catalog for each further folder. -->
    <Catalog name="${escapeXml(name)}">
      ${source}

      <!-- For files that name no coordinate system:
      <DefaultCrs>EPSG:26910</DefaultCrs> -->

      <!-- To make a white collar transparent:
      <NoData>255,255,255</NoData> -->

      <!-- To choose the bands, and the samples that show as black and white:
      <Bands>4,1,2</Bands>
      <DynamicRange minimum="0" maximum="4095"/> -->
    </Catalog>
  </CatalogConfig>
</Skyquilt>
`;
}
