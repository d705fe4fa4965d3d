import { SkyquiltError } from "../../base/errors.js";
import type { JpipSettings } from "../../config/settings/jpip.js";
import { CacheModel } from "./cache-model.js";
import type { Target } from "./planner/tasks.js";
import { Changes, toMs } from "./waiting.js";

/** What /admin shows of a client. */
export interface ClientRecord {
  readonly address: string;
  readonly target: string;
  readonly kind: "session" | "stateless";
  readonly started: string;
  seconds: number;
  requests: number;
  bytes: number;
  /** Why it ended. */
  ended: string | null;
}

/** A session, or a stateless request while it is being answered. */
export class Client {
  readonly target: Target;
  readonly record: ClientRecord;
  readonly model: CacheModel = new CacheModel();
  /** Whatever waits on this client's behalf waits here, so that its end wakes them all. */
  readonly changes: Changes = new Changes();
  private readonly rate: number;
  private readonly began: number = performance.now();
  private readonly life: NodeJS.Timeout;
  private readonly enders: Set<() => void> = new Set();
  /** The bytes that may be sent without waiting, as of `allowanceAt`. */
  private allowance: number;
  private allowanceAt: number = performance.now();

  constructor(target: Target, kind: ClientRecord["kind"], address: string, { maxRate, time }: JpipSettings) {
    this.target = target;
    const [name, started] = [`${target.catalog}/${target.file.path}`, new Date().toISOString()];
    this.record = { address, target: name, kind, started, seconds: 0, requests: 0, bytes: 0, ended: null };
    this.rate = maxRate;
    this.allowance = maxRate;
    this.life = setTimeout(() => this.end("its time was up"), toMs(time)).unref();
  }

  get hasEnded(): boolean {
    return this.record.ended !== null;
  }

  get age(): number {
    return Math.round(performance.now() - this.began) / 1000;
  }

  /** Returns what takes the listener off again. */
  onEnd(listener: () => void): () => void {
    this.enders.add(listener);
    return () => this.enders.delete(listener);
  }

  end(reason: string): void {
    if (this.hasEnded) return;
    this.record.ended = reason;
    this.record.seconds = this.age;
    clearTimeout(this.life);
    for (const listener of this.enders) listener();
    this.changes.announce();
  }

  check(): void {
    if (this.hasEnded) throw new SkyquiltError("aborted", `The session has ended: ${this.record.ended}.`);
  }

  /** Waits until the client's rate allows these bytes. */
  async spend(bytes: number): Promise<void> {
    const now = performance.now();
    this.allowance = Math.min(this.rate, this.allowance + ((now - this.allowanceAt) * this.rate) / 1000) - bytes;
    this.allowanceAt = now;
    this.record.bytes += bytes;
    if (this.allowance < 0) await this.changes.until(() => this.hasEnded, -this.allowance / this.rate);
    this.check();
  }

  /** Ends the client if it takes too long. */
  async waitFor(isTrue: () => boolean, seconds: number, failure: string): Promise<void> {
    if (!(await this.changes.until(() => this.hasEnded || isTrue(), seconds))) this.end(failure);
    this.check();
  }
}
