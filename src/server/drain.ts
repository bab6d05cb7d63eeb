import { once } from 'node:events';
import type { Server, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';

const DRAIN_MS = 10_000;
const POLL_MS = 20;

/** Tracks the requests in flight, so that the server can shut down gracefully. */
export class Drain {
  draining = false;
  readonly inFlight = new Set<ServerResponse>();

  /**
   * Keeps listening until the requests in flight have finished, so that /readyz can report
   * "draining".
   */
  async stop(server: Server, delaySeconds: number): Promise<void> {
    this.draining = true;
    if (delaySeconds > 0) await sleep(delaySeconds * 1000);
    const deadline = performance.now() + DRAIN_MS;
    const startedRequests = [...this.inFlight];
    for (const response of startedRequests) response.shouldKeepAlive = false;
    while (startedRequests.some((response) => this.inFlight.has(response)) && performance.now() < deadline)
      await sleep(POLL_MS);

    const closed = once(server.close(), 'close');
    // A kept-alive connection would otherwise stay open after its last response.
    const sweep = setInterval(server.closeIdleConnections.bind(server), POLL_MS);
    const deadlineTimer = setTimeout(
      server.closeAllConnections.bind(server),
      Math.max(0, deadline - performance.now()),
    );
    await closed;
    clearInterval(sweep);
    clearTimeout(deadlineTimer);
  }
}
