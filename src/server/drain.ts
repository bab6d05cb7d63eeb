import { once } from 'node:events';
import type { Server, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const DRAIN_MS = 10_000;
const POLL_MS = 20;

/** Stops a server without cutting a request off. */
export class Drain {
  draining = false;
  readonly underWay = new Set<ServerResponse>();

  /** The server listens until the requests that it had are answered, so that /readyz can say why it is not ready. */
  async stop(server: Server, delaySeconds: number): Promise<void> {
    this.draining = true;
    if (delaySeconds > 0) await sleep(delaySeconds * 1000);
    const end = performance.now() + DRAIN_MS;
    const earlier = [...this.underWay];
    for (const response of earlier) response.shouldKeepAlive = false;
    while (earlier.some((response) => this.underWay.has(response)) && performance.now() < end)
      await sleep(POLL_MS);

    const closed = once(server.close(), 'close');
    // A kept-alive connection would otherwise stay open after its last response.
    const sweep = setInterval(server.closeIdleConnections.bind(server), POLL_MS);
    const deadline = setTimeout(
      server.closeAllConnections.bind(server),
      Math.max(0, end - performance.now()),
    );
    await closed;
    clearInterval(sweep);
    clearTimeout(deadline);
  }
}
