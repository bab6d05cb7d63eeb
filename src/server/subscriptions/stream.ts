import { createSourceEventStream, type ExecutionArgs, type ExecutionResult } from 'graphql';
import type { ProtectedSchema } from '../../permissions/shield/protect.js';
import type { Context } from '../../resolvers/core/context.js';
import type { Watch } from '../../services/feed/watch.js';
import { executeOperation } from '../execution/execute.js';
import { Ended, isOutage } from './errors.js';
import type { TakeTurn } from './turns.js';

export interface StreamSource {
  api: ProtectedSchema;
  /** The caller as of now. It throws once their credentials are gone. */
  freshContext(): Promise<Context>;
  takeTurn: TakeTurn;
}

/**
 * One subscription. No context outlives a step: each round subscribes again, through shield, and each event is run
 * like a request of its own. The next event is read only when the last has been sent.
 */
export class Stream implements AsyncIterableIterator<ExecutionResult> {
  private readonly watch: Watch = {};
  private readonly results = this.run();
  private woken = false;
  private stopped = false;
  private resume: (() => void) | undefined;

  constructor(
    private readonly source: StreamSource,
    private readonly operation: ExecutionArgs,
    private readonly onEnd: () => void,
  ) {}

  /** Without a topic, whatever it watches. */
  wake(topic?: string): void {
    if (topic !== undefined && topic !== (this.watch.topic ?? topic)) return;
    this.woken = true;
    this.resume?.();
  }

  stop(): void {
    this.stopped = true;
    this.wake();
    this.onEnd();
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  async next(): Promise<IteratorResult<ExecutionResult>> {
    let result: IteratorResult<ExecutionResult> | undefined;
    try {
      return (result = await this.results.next());
    } finally {
      if (!result || result.done) this.stop();
    }
  }

  /** A generator's own would wait for the next event. */
  return(): Promise<IteratorResult<ExecutionResult>> {
    this.stop();
    return Promise.resolve({ done: true, value: undefined });
  }

  private async *run(): AsyncGenerator<ExecutionResult, void> {
    for (let first = true; !this.stopped; first = false) {
      this.woken = false;
      try {
        yield* this.round();
      } catch (error) {
        // An outage loses nothing, once the first round has marked where to go on from.
        if (first || !isOutage(error)) throw error;
      }
      const { next } = this.watch;
      delete this.watch.next;
      if (next === 'NEVER') return;
      if (next !== 'AT_ONCE') await this.asleep();
    }
  }

  private async asleep(): Promise<void> {
    if (!this.woken) await new Promise<void>((resolve) => (this.resume = resolve));
  }

  private async *round(): AsyncGenerator<ExecutionResult, void> {
    const events = await this.step(async () => {
      const contextValue = await this.source.freshContext();
      const opened = await createSourceEventStream({
        ...this.operation,
        rootValue: this.watch,
        contextValue,
      });
      if (!(Symbol.asyncIterator in opened)) throw new Ended(opened.errors ?? []);
      return opened[Symbol.asyncIterator]();
    });
    while (events) {
      const event = await this.step(() => events.next());
      if (!event || event.done) return;
      const result = await this.step(() => this.answer(event.value));
      if (result) yield result;
    }
  }

  /** Nothing, if the caller may no longer know of the event. */
  private async answer(rootValue: unknown): Promise<ExecutionResult | undefined> {
    const contextValue = await this.source.freshContext();
    await this.source.api.prepare(this.operation.document, contextValue);
    const result = await executeOperation({ ...this.operation, rootValue, contextValue });
    const { data, errors = [] } = result;
    const failure = errors.length > 0 ? new Ended(errors) : undefined;
    if (failure && (isOutage(failure) || errors.some(({ path = [] }) => path.length <= 1))) throw failure;
    return failure || Object.values(data ?? {}).some((event) => event !== null) ? result : undefined;
  }

  /** A stream that is stopped does no more work, and gives no more results. */
  private async step<T>(work: () => Promise<T>): Promise<T | undefined> {
    const result = await this.source.takeTurn(async () => (this.stopped ? undefined : work()));
    return this.stopped ? undefined : result;
  }
}
