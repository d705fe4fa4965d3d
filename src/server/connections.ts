import type { Server } from "node:http";
import type { Socket } from "node:net";

const CHECK_MS = 1000;
const CLOSING_CHECK_MS = 50;

interface Watched {
  /** Bytes that the system had yet to take at the last check. */
  unsent: number;
  written: number;
  since: number;
}

/**
 * Drops clients that connect and say nothing, or that stop reading their answer. A socket's own timeout will not do:
 * it would also end a request that only waits for its picture, and it costs a timer's reset for every write.
 */
export function watchConnections(server: Server, silentMs: number, stalledMs: number): { closeWhenIdle(): void } {
  const sockets = new Map<Socket, Watched>();
  server.on("connection", (socket) => {
    sockets.set(socket, { unsent: 0, written: 0, since: performance.now() });
    socket.once("close", () => sockets.delete(socket));
  });
  const check = (patience: number): void => {
    const now = performance.now();
    for (const [socket, watched] of sockets) {
      const [unsent, written] = [unsentBytes(socket), socket.bytesWritten];
      const isSilent = socket.bytesRead === 0;
      const isStalled = unsent > 0 && unsent === watched.unsent && written === watched.written;
      if (!isSilent && !isStalled) Object.assign(watched, { unsent, written, since: now });
      else if (now - watched.since > (isSilent ? patience : stalledMs)) socket.destroy();
    }
  };
  let timer = setInterval(() => check(silentMs), CHECK_MS).unref();
  server.once("close", () => clearInterval(timer));
  return {
    closeWhenIdle() {
      clearInterval(timer);
      timer = setInterval(() => {
        check(0);
        // Node counts a connection as idle once its answer is ended, even if much of it is still unsent.
        if ([...sockets.keys()].every((socket) => socket.writableLength === 0)) server.closeIdleConnections();
      }, CLOSING_CHECK_MS).unref();
    },
  };
}

/** `writableLength` stays the same all through one large write, however well that is going; the handle knows better. */
function unsentBytes(socket: Socket): number {
  return (socket as { _handle?: { writeQueueSize?: number } })._handle?.writeQueueSize ?? 0;
}
