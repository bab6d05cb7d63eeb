// Most requests are a query that the node has seen, from a caller that it has just served. For a small one, Apollo's
// pipeline and a round trip for the session would be half the work. A test holds the answers equal to Apollo's.
import { OperationTypeNode, type ExecutionResult } from 'graphql';
import { LRUCache } from 'lru-cache';
import { isUnavailable } from '../database/unavailable.js';
import { Presumption } from '../identity/presumption.js';
import type { Resumed } from '../identity/principals.js';
import { hashToken } from '../identity/tokens.js';
import type { ProtectedSchema } from '../permissions/shield/protect.js';
import { Context } from '../resolvers/context.js';
import type { Runtime } from '../services/runtime.js';
import { executeOperation } from './execution/execute.js';
import { Refusal } from './operations/documents.js';
import type { OperationGate, OperationRequest } from './operations/gate.js';
import type { Visit } from './visit.js';

const CALLER_MS = 60_000;
const MAX_CALLERS = 10_000;
const MAX_CALLER_CHARACTERS = 4 * 2 ** 20;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const isWellFormed = (body: unknown): body is OperationRequest =>
  isRecord(body) &&
  typeof (body.query ?? '') === 'string' &&
  typeof (body.operationName ?? '') === 'string' &&
  isRecord(body.variables ?? body) &&
  isRecord(body.extensions ?? body);

/** Runs a query as the caller that its token last stood for, and keeps the result only if that still holds. */
export class RepeatedQueries {
  private readonly callers = new LRUCache<string, Resumed>({
    max: MAX_CALLERS,
    maxSize: MAX_CALLER_CHARACTERS,
    sizeCalculation: ({ row }) => JSON.stringify(row).length,
    ttl: CALLER_MS,
    ttlResolution: 0,
  });

  constructor(
    private readonly runtime: Runtime,
    private readonly api: ProtectedSchema,
    private readonly gate: OperationGate,
  ) {}

  remember(token: string, resumed: Resumed): void {
    this.callers.set(hashToken(token), resumed);
  }

  /** Undefined for any other request, and for a caller who has changed. Those go the long way. */
  async run(
    token: string,
    body: unknown,
    visit: Visit,
    deadline: number,
  ): Promise<{ context: Context; result: ExecutionResult } | undefined> {
    const hash = hashToken(token);
    const last = this.callers.get(hash);
    if (!last || !isWellFormed(body) || !this.gate.knows(body)) return undefined;
    const admitted = this.gate.admit(body, true);
    if (admitted instanceof Refusal) return undefined;
    const { document, operation } = admitted;
    if (operation?.node.operation !== OperationTypeNode.QUERY) return undefined;

    visit.identify(last.session.user.id);
    visit.operation = OperationTypeNode.QUERY;
    visit.fields = operation.fields;
    const presumption = new Presumption(this.runtime.db, last);
    const context = new Context(this.runtime, last.session, visit.client);
    context.reads = presumption;
    context.deadline = deadline;
    await this.api.prepare(document, context);
    const result = await executeOperation({
      schema: this.api.schema,
      document,
      operationName: body.operationName,
      variableValues: body.variables,
      contextValue: context,
    });
    try {
      if (await presumption.holds()) return { context, result };
    } catch (error) {
      // The long way tells whose fault it is, but must not wait for the database a second time.
      if (isUnavailable(error)) throw error;
    }
    this.callers.delete(hash);
    return undefined;
  }
}
