import {
  HeaderMap,
  type ApolloServerPlugin,
  type GraphQLRequestContext,
  type GraphQLRequestListener,
} from '@apollo/server';
import { OperationTypeNode, parse, type GraphQLFormattedError } from 'graphql';
import type { ProtectedSchema } from '../permissions/shield/protect.js';
import type { Context } from '../resolvers/context.js';
import { asHttpError } from './format-error.js';
import { errorHeaders, HttpError } from './http.js';
import { Attempt } from './idempotency/attempt.js';
import type { Rates } from './limits/rates.js';
import { logRefusals } from './log-refusals.js';
import { withoutValues, type Log } from './log.js';
import { Refusal } from './operations/documents.js';
import { withoutSuggestions, type Admitted, type OperationGate } from './operations/gate.js';
import type { Ran } from './short-way.js';
import type { Visit } from './visit.js';

export type ServedContext = Context & {
  visit: Visit;
  attempt?: Attempt;
  /** Set if only its errors are left to log and format. */
  ran?: Ran;
};

export interface PluginOptions {
  api: ProtectedSchema;
  gate: OperationGate;
  rates: Rates;
  log: Log;
  demo: boolean;
}

type Request = GraphQLRequestContext<ServedContext>;
type Listener = GraphQLRequestListener<ServedContext>;

/** Apollo neither parses nor validates a request that comes with its document. */
function hand(context: Request, { source, document }: Pick<Admitted, 'source' | 'document'>): void {
  Object.assign(context, { document });
  context.request.query = source;
  context.request.extensions = undefined;
}

const STAND_IN = { source: '{ __typename }', document: parse('{ __typename }') };

/** Apollo takes a plugin's own answer only once it has a document. The stand-in never runs. */
function refuse(context: Request, status: number, errors: GraphQLFormattedError[], headers = {}): Listener {
  hand(context, STAND_IN);
  context.contextValue.visit.note(errors);
  const http = { status, headers: new HeaderMap(Object.entries<string>(headers)) };
  return {
    responseForOperation: () => Promise.resolve({ http, body: { kind: 'single', singleResult: { errors } } }),
  };
}

/** The only plugin that runs for each request. It has no hook on fields. */
export function requestPlugin({
  api,
  gate,
  rates,
  log,
  demo,
}: PluginOptions): ApolloServerPlugin<ServedContext> {
  const listener: Listener = {
    didResolveOperation: ({ document, contextValue }) =>
      contextValue.ran ? Promise.resolve() : api.prepare(document, contextValue),
    async didEncounterErrors({ errors, operation, contextValue }) {
      if (operation?.operation === OperationTypeNode.MUTATION) await logRefusals(log, contextValue, errors);
    },
    willSendResponse({ response: { body }, contextValue: { visit, attempt, caller } }) {
      if (body.kind !== 'single') return Promise.resolve();
      const result = body.singleResult;
      if (attempt?.replayed.length) result.extensions = { replayed: attempt.replayed };
      if (result.errors) visit.note(result.errors);
      // An error about a variable suggests names too.
      if (result.errors && !caller && !demo)
        result.errors = result.errors.map((error) => ({
          ...error,
          message: withoutSuggestions(error.message),
        }));
      return Promise.resolve();
    },
  };

  async function beginMutation(
    { request, contextValue }: Request,
    { source, operation }: Admitted,
  ): Promise<void> {
    const refused = operation?.signIns && rates.takeSignIns(contextValue.visit.client, operation.signIns);
    if (refused) throw refused;
    const key = request.http?.headers.get('idempotency-key');
    if (key !== undefined && contextValue.caller)
      contextValue.attempt = await Attempt.begin(contextValue, key, [
        source,
        operation?.node.name?.value,
        request.variables ?? {},
      ]);
  }

  return {
    async requestDidStart(context) {
      const { visit, caller, ran } = context.contextValue;
      try {
        const admitted = ran?.admitted ?? gate.admit(context.request, caller !== null);
        if (admitted instanceof Refusal)
          return refuse(
            context,
            admitted.status,
            admitted.errors.map((error) => error.toJSON()),
          );
        hand(context, admitted);
        visit.operation = admitted.operation?.node.operation;
        visit.fields = admitted.operation?.fields;
        if (visit.operation === OperationTypeNode.SUBSCRIPTION)
          throw new HttpError(400, 'BAD_USER_INPUT', 'Send a subscription operation over a WebSocket.');
        if (visit.operation !== OperationTypeNode.MUTATION) return listener;
        // Cut short, a mutation that was committed would look as if it had failed.
        context.contextValue.deadline = Infinity;
        await beginMutation(context, admitted);
        return listener;
      } catch (thrown) {
        const error = asHttpError(log, thrown);
        return refuse(context, error.status, [error.toJSON()], errorHeaders(error));
      }
    },
    unexpectedErrorProcessingRequest({ requestContext, error }) {
      const { requestId } = requestContext.contextValue.visit;
      log.error({ requestId, error: withoutValues(error) }, 'request failed');
      return Promise.resolve();
    },
  };
}
