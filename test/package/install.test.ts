// The package as a stranger gets it. These tests install from the npm registry, or from npm's cache of it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, expect, test } from "vitest";
import { testNeeding } from "../support/needs.js";
import { coloursOf, decode } from "../support/pictures.js";
import { attempt, run } from "../support/programs.js";
import { scratchFolders } from "../support/scratch.js";
import { eventually } from "../support/server.js";
import { freePort } from "../support/services.js";

const folder = scratchFolders();
const INSTALL_MS = 400_000;
// Without npm's own variables, which would point a nested npm back at this checkout.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local|command)/.test(name)),
);
env.NODE_EXTRA_CA_CERTS = process.env.REGISTRY_CA_CERTS;
const npmWords = process.env.npm_execpath ? [process.execPath, process.env.npm_execpath] : ["npm"];

async function npm(cwd, ...words) {
  const { code, stdout, stderr } = await attempt(npmWords[0], [...npmWords.slice(1), ...words], {
    cwd,
    env,
    timeout: INSTALL_MS,
  });
  if (code !== 0) throw new Error(`npm ${words.join(" ")}: ${stderr}`);
  return stdout;
}

async function install(what, ...more) {
  const home = folder();
  writeFileSync(join(home, "package.json"), '{ "private": true, "type": "module" }');
  await npm(home, "install", "--prefer-offline", "--no-audit", what, ...more);
  return home;
}

/** Serves the package's own JPEG-compressed sample through its `bin`, and returns all that it logged. */
async function expectServes(home) {
  expect(await npm(home, "exec", "--no", "--", "skyquilt", "--version")).toMatch(/^\d+\.\d+/);
  const words = [
    "node_modules/skyquilt/dist/cli/main.js",
    "serve",
    "node_modules/skyquilt/sample/earth",
    "--port",
    "0",
    "--cache",
    "cache",
  ];
  const child = spawn(process.execPath, words, { cwd: home });
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (text) => (log += text));
  try {
    const url = await eventually("it listens", () => /serving at (\S+)\//.exec(log)?.[1]);
    await eventually("it is healthy", async () => (await fetch(`${url}/healthz`)).ok);
    for (const tile of ["1/1/0", "1/0/0"]) {
      const picture = await decode(Buffer.from(await (await fetch(`${url}/tiles/earth/${tile}.jpg`)).arrayBuffer()));
      expect(coloursOf(picture).length).toBeGreaterThan(1000);
    }
    for (const path of ["/", "/viewer/main.js", "/viewer/main.css", "/layers.json"])
      expect((await fetch(url + path)).status).toBe(200);
  } finally {
    child.kill();
    await once(child, "close");
  }
  return log;
}

async function expectLibraryWorks(home) {
  const program = `import { FileStream, openImage } from "skyquilt";
    const image = await openImage(new FileStream("node_modules/skyquilt/sample/earth/north-east.tif"));
    const pixels = await image.read({ x: 0, y: 0, width: 16, height: 8, mag: 0.5 });
    const samples: number = pixels.data.length;
    console.log(image.width, samples);
    await image.close();`;
  writeFileSync(join(home, "main.ts"), program);
  const types = ["--types", "node", "--typeRoots", resolve("node_modules/@types")];
  const compiled = await attempt(
    process.execPath,
    [
      resolve("node_modules/typescript/bin/tsc"),
      "--strict",
      "--module",
      "nodenext",
      "--target",
      "es2022",
      ...types,
      "main.ts",
    ],
    { cwd: home },
  );
  expect(compiled).toMatchObject({ code: 0, stdout: "" });
  expect(await attempt(process.execPath, ["main.js"], { cwd: home })).toMatchObject({ code: 0, stdout: "1024 384\n" });
}

let tarball;
let packed;

beforeAll(async () => {
  // `npm pack` builds first, whatever it is told, and other tests are running from dist/. So it packs a copy.
  const copy = folder();
  const { scripts, ...manifest } = JSON.parse(readFileSync("package.json", "utf8"));
  for (const part of ["dist", "data", "sample", "config", "docs", "src", "LICENSE", "README.md", "NOTICE"])
    cpSync(part, join(copy, part), { recursive: true });
  writeFileSync(join(copy, "package.json"), JSON.stringify(manifest));
  const [{ filename, files }] = JSON.parse(await npm(copy, "pack", "--json"));
  tarball = join(copy, filename);
  packed = files.map(({ path }) => path);
});

test("the package holds only what it needs", () => {
  expect([...new Set(packed.map((path) => path.split("/")[0]))].sort()).toEqual([
    "LICENSE",
    "NOTICE",
    "README.md",
    "config",
    "data",
    "dist",
    "package.json",
    "sample",
  ]);
  expect(packed.filter((path) => /\.map$|(?<!\.d)\.ts$|^config\/cache/.test(path))).toEqual([]);
});

test("from the tarball, it serves and the library compiles and runs", { timeout: INSTALL_MS }, async () => {
  const home = await install(tarball);
  expect(await expectServes(home)).not.toContain("more slowly");
  await expectLibraryWorks(home);
});

test("with the optional dependencies left out, it works more slowly, and says so once", {
  timeout: INSTALL_MS,
}, async () => {
  const home = await install(tarball, "--omit=optional");
  expect(existsSync(join(home, "node_modules/koffi"))).toBe(false);
  expect((await expectServes(home)).match(/more slowly/g)).toHaveLength(1);
  await expectLibraryWorks(home);
});

testNeeding("git")(
  "from a git URL, it builds itself, serves, and the library compiles and runs",
  async () => {
    const repository = folder();
    await run("git", "init", "-q", repository);
    await run("git", `--git-dir=${join(repository, ".git")}`, `--work-tree=${resolve(".")}`, "add", "-A");
    await run(
      "git",
      "-C",
      repository,
      "-c",
      "user.name=Test",
      "-c",
      "user.email=test@example.invalid",
      "commit",
      "-qm",
      "The working tree",
    );
    const home = await install(`git+${pathToFileURL(repository)}`);
    await expectServes(home);
    await expectLibraryWorks(home);
  },
  INSTALL_MS,
);

// The image itself needs Docker. Its paths are moved into a scratch folder, and its address to loopback.
// It runs on the image's Node.
if (readFileSync("Dockerfile", "utf8").includes(`node:${Number.parseInt(process.versions.node, 10)}-`))
  testNeeding("git")(
    "the Dockerfile's own commands build a server that its health check accepts",
    async () => {
      const root = folder();
      const port = await freePort();
      const lines = readFileSync("Dockerfile", "utf8")
        .replace(/(?<=[ "])\/(?=source|tmp|cache|imagery)/g, `${root}/`)
        .replace(" -o node", "")
        .replace(" && npm cache clean --force", "")
        .replace("0.0.0.0", "127.0.0.1")
        .replaceAll("8080", port);
      const all = (word) => Array.from(lines.matchAll(new RegExp(`^${word} (.*)`, "gm")), ([, rest]) => rest);
      const own = {
        ...env,
        npm_config_prefix: join(root, "usr"),
        npm_config_prefer_offline: "true",
        npm_config_audit: "false",
        PATH: `${root}/usr/bin:${env.PATH}`,
      };
      for (const file of (await run("git", "ls-files", "-co", "--exclude-standard"))
        .trim()
        .split("\n")
        .filter(existsSync))
        cpSync(file, join(root, "source", file));
      cpSync("sample/earth", join(root, "imagery"), { recursive: true });
      const [build, install] = all("RUN");
      const script = [build, `mkdir ${root}/tmp`, all("COPY")[1].replace("--from=build", "cp"), install].join(" && ");
      expect(
        await attempt("sh", ["-c", script], { cwd: all("WORKDIR")[0], env: own, timeout: INSTALL_MS }),
      ).toMatchObject({ code: 0 });

      const [program, ...words] = [...JSON.parse(all("ENTRYPOINT")[0]), ...JSON.parse(all("CMD")[0])];
      const [checker, ...check] = JSON.parse(all("HEALTHCHECK")[0].replace(/.*?CMD/, ""));
      expect((await attempt(checker, check)).code).not.toBe(0);
      const child = spawn(program, [...words, "--port", port], { env: own, stdio: "ignore" });
      try {
        await eventually("it is healthy", async () => (await attempt(checker, check)).code === 0);
        expect((await fetch(`http://127.0.0.1:${port}/tiles/imagery/0/0/0.jpg`)).status).toBe(200);
      } finally {
        child.kill();
        await once(child, "close");
      }
    },
    INSTALL_MS,
  );
