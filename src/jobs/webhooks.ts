import { setMaxListeners } from 'node:events';
import { OPERATOR } from '../permissions/principal.js';
import { transact } from '../services/core/transaction.js';
import { nextMessage, settle } from '../services/webhooks/outbox.js';
import { send } from '../services/webhooks/send.js';
import { leaseDueWebhooks, release, type Lease } from '../services/webhooks/store.js';
import type { WorkerContext } from './attempt.js';

// None holds a database connection while it waits for its receiver.
const AT_A_TIME = 20;
const TIMEOUT_MS = 15_000;
/** After so long, a webhook with a backlog makes way for those that have waited longer. */
const TURN_MS = 30_000;

/** Sends webhooks beside the worker's jobs, so that neither a slow receiver nor a long job holds up the other. */
export class WebhookSender {
  private readonly running = new Set<Promise<unknown>>();

  constructor(
    private readonly workplace: WorkerContext,
    /** Aborted when no further message should be begun. */
    private readonly closing: AbortSignal,
    private readonly timeoutMs = TIMEOUT_MS,
  ) {
    setMaxListeners(2 * AT_A_TIME, workplace.stopping);
  }

  /** Starts on the webhooks that are due, and does not wait for them. */
  async start(): Promise<void> {
    const { runtime, onError } = this.workplace;
    for (const lease of await leaseDueWebhooks(runtime.db, AT_A_TIME - this.running.size)) {
      const run = this.deliver(lease)
        .finally(() => release(runtime.db, lease))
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
    const { runtime, stopping } = this.workplace;
    const system = { runtime, principal: OPERATOR };
    const sending = { allowList: runtime.webhookTargets, timeoutMs: this.timeoutMs, stopping };
    const until = Date.now() + TURN_MS;
    while (!this.closing.aborted && Date.now() < until) {
      const message = await transact(system, (tx) => nextMessage(tx, lease));
      const outcome = message && (await send(message, sending));
      if (!outcome) return;
      await transact(system, (tx) => settle(tx, lease, outcome));
      if (outcome.failure !== null) return;
    }
  }
}
