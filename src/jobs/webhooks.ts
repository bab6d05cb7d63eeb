import { setMaxListeners } from 'node:events';
import { OPERATOR } from '../permissions/principal.js';
import { transact } from '../services/core/transaction.js';
import { prepareNextMessage, handleSendResult } from '../services/webhooks/outbox.js';
import { sendMessage } from '../services/webhooks/send.js';
import { leaseDueWebhooks, releaseLease, type Lease } from '../services/webhooks/store.js';
import type { WorkerContext } from './attempt.js';

// This can exceed the pool's size, because no delivery holds a database connection while it waits for its receiver.
const MAX_CONCURRENT = 20;
const TIMEOUT_MS = 15_000;
/** After this time, a webhook with a backlog gives up its lease to those that have waited longer. */
const TIME_SLICE_MS = 30_000;

/**
 * Sends webhooks separately from the worker's jobs, so that neither a slow receiver nor a long job delays the other.
 */
export class WebhookSender {
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly context: WorkerContext,
    /** Aborted when no new message should be started. */
    private readonly closing: AbortSignal,
    private readonly timeoutMs = TIMEOUT_MS,
  ) {
    setMaxListeners(2 * MAX_CONCURRENT, context.stopping);
  }

  /** Starts delivering the webhooks that are due, without waiting for them to finish. */
  async start(): Promise<void> {
    const { runtime, onError } = this.context;
    for (const lease of await leaseDueWebhooks(runtime.db, MAX_CONCURRENT - this.running.size)) {
      const run = this.deliver(lease)
        .finally(() => releaseLease(runtime.db, lease))
        .catch((error: unknown) => {
          onError(error, { webhookId: lease.id });
        })
        .finally(() => this.running.delete(run));
      this.running.add(run);
    }
  }

  async finished(): Promise<void> {
    await Promise.all(this.running);
  }

  private async deliver(lease: Lease): Promise<void> {
    const { runtime, stopping } = this.context;
    const system = { runtime, principal: OPERATOR };
    const options = { allowList: runtime.webhookTargets, timeoutMs: this.timeoutMs, stopping };
    const until = Date.now() + TIME_SLICE_MS;
    while (!this.closing.aborted && Date.now() < until) {
      const message = await transact(system, (tx) => prepareNextMessage(tx, lease));
      const result = message && (await sendMessage(message, options));
      if (!result) return;
      await transact(system, (tx) => handleSendResult(tx, lease, result));
      if (result.failure !== null) return;
    }
  }
}
