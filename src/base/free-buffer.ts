import { MessageChannel } from "node:worker_threads";

/** What is transferred through a closed port is dropped. Node 20 has no `ArrayBuffer.prototype.transfer`. */
const { port1: nowhere } = new MessageChannel();
nowhere.close();

/**
 * Frees a buffer's memory now, and leaves every view of it empty. Left to the collector, a stream of large buffers
 * brings on a full collection several times a second.
 */
export function freeBuffer({ buffer }: Uint8Array): void {
  if (buffer instanceof ArrayBuffer) nowhere.postMessage(undefined, [buffer]);
}
