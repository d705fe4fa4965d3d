import { afterAll } from "vitest";
import { loadConfig } from "../../src/config/load.js";
import { Engine } from "../../src/engine/engine.js";
import { createServer } from "../../src/server/server.js";
import { eventually } from "./server.js";

/** The server in this process, with no socket, for tests that start many or look inside. */
export class InProcess {
  engine;
  app;
  private stopped;

  async start(config) {
    this.engine = await Engine.start(loadConfig(config).settings, { log: () => {}, workers: 1 });
    this.app = createServer(this.engine);
    await this.settled();
    return this;
  }

  /** As saving the config does. */
  async reload(config) {
    this.engine.configure(loadConfig(config).settings);
    await this.settled();
  }

  async settled() {
    await eventually("the scans end", () => this.engine.state.scanning.size === 0);
    await this.engine.overviews.finished();
  }

  async get(url) {
    const { statusCode, headers, rawPayload } = await this.app.inject({ url });
    await this.engine.current.store.flushed();
    return { status: statusCode, etag: headers.etag, body: rawPayload };
  }

  stop() {
    this.stopped ??= this.app.close().then(() => this.engine.close());
    return this.stopped;
  }
}

/** Call at the top of a test file, after `scratchFolders`. */
export function inProcessServers() {
  const started: InProcess[] = [];
  afterAll(() => Promise.all(started.map((server) => server.stop())));
  return (config) => {
    started.push(new InProcess());
    return started.at(-1).start(config);
  };
}
