import { timingSafeEqual } from "node:crypto";
import { SkyquiltError } from "../../base/errors.js";
import { hashOf } from "../../base/hash.js";
import { isLocalClient } from "../../base/local-client.js";
import type { Clients } from "./clients.js";
import type { Exchange } from "./exchange.js";
import { Refusal } from "./refusal.js";

/** The clients' records, as JSON. */
export async function answerAdmin(exchange: Exchange, clients: Clients, password: string | undefined): Promise<void> {
  const { headers } = exchange.request;
  if (password === undefined) {
    if (!isLocalClient(exchange.request))
      throw new SkyquiltError("forbidden", "Without a passwd, only the server's own machine may read this.");
  } else {
    const basic = Buffer.from(/^Basic (.*)/i.exec(headers.authorization ?? "")?.[1] ?? "", "base64").toString();
    const given = (await exchange.readQuery()).get("passwd") ?? basic.slice(basic.indexOf(":") + 1);
    if (!timingSafeEqual(Buffer.from(hashOf(given)), Buffer.from(hashOf(password)))) {
      throw new Refusal(401, "This needs the server's passwd.");
    }
  }
  const body = `${JSON.stringify(clients.records(), undefined, 2)}\n`;
  exchange.send(200, { "Content-Type": "application/json", "Cache-Control": "no-store" }, body);
}
