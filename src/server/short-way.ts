// Most requests are an operation that the node has seen, from a caller that it has just served. For a small one,
// Apollo's pipeline and a round trip for the session would be half the work. A test holds the answers equal.
import { OperationTypeNode, type ExecutionResult } from 'graphql';
import { LRUCache } from 'lru-cache';
import { isUnavailable } from '../database/unavailable.js';
import { isJsonObject } from '../formats/json.js';
import type { Resumed } from '../identity/principals.js';
import { hashToken } from '../identity/tokens.js';
import type { ProtectedSchema } from '../permissions/shield/protect.js';
import { Context } from '../resolvers/context.js';
import { Presumption } from '../services/presumption.js';
import type { Runtime } from '../services/runtime.js';
import { executeOperation } from './execution/execute.js';
import { Refusal } from './operations/documents.js';
import type { Admitted, OperationGate, OperationRequest } from './operations/gate.js';
import type { Visit } from './visit.js';

const CALLER_MS = 60_000;
const MAX_CALLERS = 10_000;
const MAX_CALLER_CHARACTERS = 4 * 2 ** 20;

const isWellFormed = (body: unknown): body is OperationRequest =>
  isJsonObject(body) &&
  typeof (body.query ?? '') === 'string' &&
  typeof (body.operationName ?? '') === 'string' &&
  isJsonObject(body.variables ?? body) &&
  isJsonObject(body.extensions ?? body);

/** An operation that has run for a caller who was confirmed. */
export interface Ran {
  context: Context;
  admitted: Admitted;
  result: ExecutionResult;
}

/** Runs an operation as the caller that its token last stood for, on the presumption that nothing has changed. */
export class ShortWay {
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

  /** Null forgets the token. */
  remember(token: string, resumed: Resumed | null): void {
    this.callers.set(hashToken(token), resumed ?? undefined);
  }

  /** Undefined for any other request, and for a caller who has changed. Nothing was written, and it goes the long way. */
  async run(token: string, body: unknown, visit: Visit, deadline: number): Promise<Ran | undefined> {
    const last = this.callers.get(hashToken(token));
    if (!last || !isWellFormed(body) || !this.gate.knows(body)) return undefined;
    const admitted = this.gate.admit(body, true);
    if (admitted instanceof Refusal) return undefined;
    const { document, operation } = admitted;
    if (!operation || operation.signIns > 0 || operation.node.operation === OperationTypeNode.SUBSCRIPTION)
      return undefined;

    visit.operation = operation.node.operation;
    visit.fields = operation.fields;
    const presumption = new Presumption(this.runtime.db, last, () => {
      visit.identify(last.session.user.id);
    });
    const context = new Context(this.runtime, last.session, visit.client);
    context.presumption = presumption;
    if (visit.operation === OperationTypeNode.QUERY) context.deadline = deadline;
    await this.api.prepare(document, context);
    const result = await executeOperation({
      schema: this.api.schema,
      document,
      operationName: body.operationName,
      variableValues: body.variables,
      contextValue: context,
    });
    try {
      if (await presumption.holds()) return { context, admitted, result };
    } catch (error) {
      // The long way tells whose fault it is, but must not wait for the database a second time.
      if (isUnavailable(error)) throw error;
    }
    return undefined;
  }
}
