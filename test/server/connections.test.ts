import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { watchConnections } from "../../src/server/connections.js";

test("a client that stops reading is dropped, but not one that only waits for its answer", async () => {
  const server = createServer(async (request, response) => {
    if (request.url === "/late") await sleep(3500);
    response.end(request.url === "/late" ? "done" : Buffer.alloc(64 * 2 ** 20));
  }).listen(0, "127.0.0.1");
  watchConnections(server, 500, 500);
  await once(server, "listening");
  const { port } = server.address();
  const accepted = once(server, "connection");
  const stalled = connect(port, "127.0.0.1").on("error", () => {});
  stalled.pause().write("GET /large HTTP/1.1\r\nHost: test\r\n\r\n");
  const [serverSide] = await accepted;
  const dropped = once(serverSide, "close");
  expect(await (await fetch(`http://127.0.0.1:${port}/late`)).text()).toBe("done");
  await dropped;
  expect(stalled.bytesRead).toBeLessThan(64 * 2 ** 20);
  stalled.destroy();
  server.close().closeAllConnections();
});
