import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { afterAll } from "vitest";
import { freePort, freePorts } from "../../bench/support/ports.js";
import { eventually } from "./server.js";

export { freePort, freePorts };

function isListening(port) {
  const socket = connect(port, "127.0.0.1");
  return once(socket, "connect").then(
    () => !!socket.destroy(),
    () => false,
  );
}

/** Call at the top of a test file, after `scratchFolders`. Starts real servers on loopback, until its tests end. */
export function services(folder) {
  const children = [];
  afterAll(() => {
    for (const child of children) child.kill("SIGKILL");
  });

  async function start(port, program, words) {
    const child = spawn(program, words.map(String), { cwd: folder(), stdio: "ignore" });
    children.push(child);
    await eventually(`${program} listens`, () => isListening(port), 90_000);
    return child;
  }

  return {
    redis: (port, ...more) =>
      start(port, "redis-server", ["--bind", "127.0.0.1", "--port", port, "--save", "", ...more]),

    /** `http` is the inside of nginx's http block. Returns a reader of its access log: connection, path and range. */
    async nginx(port, http) {
      const home = folder();
      const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
        .map((kind) => `${kind}_temp_path ${home};`)
        .join("");
      const log = `log_format brief '$connection $uri $http_range'; access_log ${home}/access.log brief;`;
      writeFileSync(
        join(home, "nginx.conf"),
        `daemon off; master_process off; pid ${home}/pid; events {} http { ${temporary} ${log} ${http} }`,
      );
      await start(port, "nginx", ["-p", home, "-e", join(home, "error.log"), "-c", join(home, "nginx.conf")]);
      return () => readFileSync(join(home, "access.log"), "utf8").split("\n").filter(Boolean);
    },

    /** By default SeaweedFS listens on the machine's outer address, and opens a catalog port. Neither is wanted, nor telemetry. */
    async seaweed(accessKey, secretKey) {
      const home = folder();
      const identities = [
        { name: "tests", credentials: [{ accessKey, secretKey }], actions: ["Admin", "Read", "Write", "List"] },
      ];
      writeFileSync(join(home, "s3.json"), JSON.stringify({ identities }));
      const ports = await freePorts(8);
      const portFlags = ["s3", "master", "volume", "filer"].flatMap((part, i) => [
        `-${part}.port=${ports[2 * i]}`,
        `-${part}.port.grpc=${ports[2 * i + 1]}`,
      ]);
      await start(ports[0], "weed", [
        ...[
          "server",
          "-ip=127.0.0.1",
          "-ip.bind=127.0.0.1",
          "-master.telemetry=false",
          "-s3.port.iceberg=0",
          ...portFlags,
        ],
        ...[
          `-dir=${home}`,
          "-s3",
          `-s3.config=${home}/s3.json`,
          `-s3.localSocket=${home}/s3.sock`,
          `-filer.localSocket=${home}/filer.sock`,
        ],
        ...["-master.volumeSizeLimitMB=64", "-volume.max=20", "-volume.minFreeSpace=0"],
      ]);
      return `http://127.0.0.1:${ports[0]}`;
    },
  };
}
