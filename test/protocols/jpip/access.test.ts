import { copyFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { compressed } from "../../formats/jpeg2000/support.js";
import { testNeeding } from "../../support/needs.js";
import { scratchFolders } from "../../support/scratch.js";
import { eventually, writeConfig } from "../../support/server.js";
import { jpipServers } from "./client.js";

const folder = scratchFolders();
const start = jpipServers(folder);

testNeeding("opj_compress")(
  "JPIP needs the key by every name of a file, and a withdrawn key ends its channels",
  async () => {
    const root = folder();
    const file = await compressed(folder(), "-n 3", { width: 64, height: 64 });
    for (const name of ["licensed", "other"]) mkdirSync(join(root, name));
    for (const name of ["licensed/a.j2k", "licensed/excluded.j2k", "other/a.j2k"]) copyFileSync(file, join(root, name));
    const configure = (key) =>
      writeConfig(root, {
        licensed: ["licensed", `<Exclude>excluded.*</Exclude><Access><Key>${key}</Key></Access>`],
        other: ["other", "<Access><Key>other-secret</Key></Access>"],
      });
    const server = await start(configure("own-secret"), `-wd ${root} -record`);
    await eventually("it has scanned", async () => (await server.ask("/licensed/a.j2k?key=own-secret")).status === 200);

    const paths = ["a.j2k", "excluded.j2k"].map(
      (name) => `/jpip?target=${encodeURIComponent(join(root, "licensed", name))}&`,
    );
    for (const start of ["/licensed/a.j2k?", "/jpip?target=licensed/a.j2k&cnew=http&", ...paths]) {
      const url = `${start}fsiz=64,64`;
      for (const answer of [
        await server.ask(`${url}&key=own-secret`),
        await server.ask(url, { authorization: "Bearer own-secret" }),
        await server.ask(url, { authorization: `Basic ${btoa("me:own-secret")}` }),
      ])
        expect([answer.status, answer.headers["cache-control"]], url).toEqual([200, "private, no-cache"]);
      for (const key of ["", "&key=other-secret"]) expect((await server.ask(url + key)).status, url).toBe(401);
    }
    expect((await server.ask("/licensed/missing.j2k")).status).toBe(401);

    const { cid } = await server.ask("/licensed/a.j2k?cnew=http&key=own-secret");
    const onChannel = () => server.ask(`/jpip?cid=${cid}&fsiz=64,64`);
    expect((await onChannel()).headers["cache-control"]).toBe("private, no-cache");
    configure("new-secret");
    await eventually("the channel is refused", async () => (await onChannel()).status === 401);
    expect((await onChannel()).status).toBe(503);
    expect(server.output).toContain("GET /licensed/a.j2k");
    expect(server.output).not.toContain("-secret");
  },
  60_000,
);
