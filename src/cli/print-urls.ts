import type { AddressInfo } from "node:net";
import type { Settings } from "../config/settings/tables.js";

/** The first line is the server's own address, which scripts may read. */
export function printUrls({ address, family, port }: AddressInfo, { catalogs }: Settings): void {
  const host = address === "0.0.0.0" || address === "::" ? "localhost" : family === "IPv6" ? `[${address}]` : address;
  const base = `http://${host}:${port}`;
  const lines = [`Skyquilt is serving at ${base}/`, `  WMS       ${base}/wms?SERVICE=WMS&REQUEST=GetCapabilities`];
  for (const { name } of catalogs.filter((catalog) => !catalog.name.startsWith(".")).slice(0, 10)) {
    lines.push(
      `  getimage  ${base}/lizardtech/iserv/getimage?cat=${encodeURIComponent(name)}&wid=1024&hei=768&method=scale`,
    );
  }
  console.log(lines.join("\n"));
}
