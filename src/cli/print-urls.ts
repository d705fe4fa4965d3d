import type { AddressInfo } from "node:net";
import { urlOf } from "../base/urls.js";
import type { Settings } from "../config/settings/tables.js";

const MOST_LISTED = 5;

/** The first line is the server's own address, which scripts may read. */
export function printUrls(address: AddressInfo, { catalogs, groups }: Settings): void {
  const base = urlOf(address);
  const listed = [...catalogs, ...groups].map(({ name }) => name).filter((name) => !name.startsWith("."));
  const lines = [
    `Skyquilt is serving at ${base}/`,
    `  Viewer    ${base}/`,
    `  Status    ${base}/status`,
    `  WMS       ${base}/wms?SERVICE=WMS&REQUEST=GetCapabilities`,
    `  WMTS      ${base}/wmts/1.0.0/WMTSCapabilities.xml`,
  ];
  for (const name of listed.slice(0, MOST_LISTED).map(encodeURIComponent)) {
    lines.push(
      `  XYZ       ${base}/tiles/${name}/{z}/{x}/{y}.png`,
      `  getimage  ${base}/lizardtech/iserv/getimage?cat=${name}&wid=1024&hei=768&method=scale`,
    );
  }
  if (listed.length > MOST_LISTED) lines.push(`  The viewer lists all ${listed.length} layers.`);
  console.log(lines.join("\n"));
}
