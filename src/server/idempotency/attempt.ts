import { defaultFieldResolver, type GraphQLResolveInfo, type GraphQLSchema } from 'graphql';
import { ApiError } from '../../errors.js';
import type { Context } from '../../resolvers/core/context.js';
import { IdempotencyKey } from '../../services/core/idempotency-keys.js';
import { withHook } from '../../services/core/runtime.js';
import { isJsonObject } from '../../util/json.js';
import { HttpError } from '../http.js';
import { referencesIn, replayPayload } from './replay.js';

const KEY = /^[ -~]{1,255}$/;

/** A client need not write the same variables in the same order twice. */
const sorted = (_key: string, value: unknown): unknown =>
  isJsonObject(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** One sending of a request with an Idempotency-Key. */
export class Attempt {
  /** The response keys of the mutations that an earlier attempt carried out. */
  readonly replayed: string[] = [];
  private nextStep = 0;

  private constructor(
    private readonly key: IdempotencyKey,
    private committed: Awaited<ReturnType<IdempotencyKey['steps']>>,
  ) {}

  static async begin(context: Context, header: string, request: unknown): Promise<Attempt> {
    if (!KEY.test(header))
      throw new HttpError(400, 'BAD_REQUEST', 'Idempotency-Key must be 1 to 255 printable ASCII characters.');
    const key = new IdempotencyKey(context, header, JSON.stringify(request, sorted));
    return new Attempt(key, await key.steps());
  }

  /** A replay skips the mutation's guard, which its own effect may have closed: a locked event cannot be locked. */
  async step(context: Context, info: GraphQLResolveInfo, mutate: () => unknown): Promise<unknown> {
    const step = this.nextStep++;
    let references = this.committed[step];
    if (!references) {
      const outcome = await this.carryOut(context, step, mutate);
      references = this.committed[step];
      if (!references) {
        if (outcome.status === 'rejected') throw outcome.reason;
        return outcome.value;
      }
    }
    this.replayed.push(String(info.path.key));
    // Another request made the change, so no transaction of this one has dropped the loaders.
    context.clearLoaders();
    return replayPayload(context.loaders, info.returnType, references);
  }

  private async carryOut(
    context: Context,
    step: number,
    mutate: () => unknown,
  ): Promise<PromiseSettledResult<unknown>> {
    const { runtime } = context;
    const state = { recorded: false };
    // Mutations run one after another, and every service takes its runtime from the context.
    context.runtime = withHook(runtime, (tx) => ({
      beforeCommit: async (result) => {
        if (!state.recorded) await this.key.record(tx, step, referencesIn(result));
        state.recorded = true;
      },
    }));
    const [outcome] = await Promise.allSettled([Promise.resolve().then(mutate)]);
    context.runtime = runtime;
    // A simultaneous attempt may have won, and be the very cause of a conflict or a refusal.
    if (!state.recorded)
      this.committed = await this.key.steps().catch((error: unknown) => {
        if (error instanceof ApiError) throw error;
        return this.committed;
      });
    return outcome;
  }
}

const wrapped = new WeakSet<GraphQLSchema>();

/** Puts a request's attempt in front of each mutation that needs sign-in. */
export function honourIdempotencyKeys(schema: GraphQLSchema): void {
  if (wrapped.has(schema)) return;
  wrapped.add(schema);
  for (const field of Object.values(schema.getMutationType()?.getFields() ?? {})) {
    if (field.extensions.guard === 'PUBLIC') continue;
    const resolve = field.resolve ?? defaultFieldResolver;
    field.resolve = (parent, args, context: Context & { attempt?: Attempt }, info) => {
      const mutate = (): unknown => resolve(parent, args, context, info);
      return context.attempt ? context.attempt.step(context, info, mutate) : mutate();
    };
  }
}
