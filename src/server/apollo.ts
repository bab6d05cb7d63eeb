import { ApolloServer, type ApolloServerOptions, type ApolloServerPlugin } from '@apollo/server';
import * as disabled from '@apollo/server/plugin/disabled';
import { GraphQLError, type GraphQLSchema } from 'graphql';
import { documentStore, persistedQueryOptions } from './apollo-caches.js';
import { executeOperation } from './execution/execute.js';
import { formatError } from './format-error.js';
import { honourIdempotencyKeys } from './idempotency/attempt.js';
import type { Log } from './log.js';
import { admissionRule, PARSE_FAILED, parseOptions, toSyntaxError } from './operations/documents.js';
import { requestPlugin, type PluginOptions, type ServedContext } from './plugin.js';

/** After a colon, Apollo's messages quote an error's, which can hold clinical values. */
function apolloLogger(log: Log): Record<'debug' | 'info' | 'warn' | 'error', (message: unknown) => void> {
  const at = (level: 'debug' | 'info' | 'warn' | 'error') => (message: unknown) => {
    log[level](String(message).split(':')[0]);
  };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** A gateway is how Apollo takes an executor. This one has a single schema, and calls no other service. */
const executorOf = (schema: GraphQLSchema): NonNullable<ApolloServerOptions<ServedContext>['gateway']> => ({
  onSchemaLoadOrUpdate(announce) {
    announce({ apiSchema: schema, coreSupergraphSdl: '' });
    return () => undefined;
  },
  load: () =>
    Promise.resolve({
      executor({ document, request: { operationName, variables }, context }) {
        const contextValue = context as ServedContext;
        return executeOperation({ schema, document, operationName, variableValues: variables, contextValue });
      },
    }),
  stop: () => Promise.resolve(),
});

export async function startApollo(
  options: PluginOptions,
  plugins: ApolloServerPlugin<ServedContext>[] = [],
): Promise<ApolloServer<ServedContext>> {
  const { api, gate, log } = options;
  const { limits } = gate.options;
  honourIdempotencyKeys(api.schema);
  const apollo = new ApolloServer<ServedContext>({
    gateway: executorOf(api.schema),
    logger: apolloLogger(log),
    // Set, so that NODE_ENV changes nothing.
    introspection: true,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    parseOptions: parseOptions(limits),
    validationRules: [admissionRule(limits, gate.allowList)],
    documentStore: documentStore(),
    persistedQueries: persistedQueryOptions(gate.persistedQueries),
    // Apollo would add a line break, which takes a copy of the whole answer.
    stringifyResult: (result) => JSON.stringify(result),
    formatError: (formatted, error) =>
      formatted.extensions?.code === PARSE_FAILED && error instanceof GraphQLError && error.originalError
        ? toSyntaxError(limits, error.originalError).toJSON()
        : formatError(log)(formatted, error),
    plugins: [
      // Nothing is reported to, or loaded from, an outside service, whatever APOLLO_* settings are about.
      disabled.ApolloServerPluginUsageReportingDisabled(),
      disabled.ApolloServerPluginSchemaReportingDisabled(),
      disabled.ApolloServerPluginInlineTraceDisabled(),
      disabled.ApolloServerPluginLandingPageDisabled(),
      disabled.ApolloServerPluginCacheControlDisabled(),
      requestPlugin(options),
      ...plugins,
    ],
  });
  await apollo.start();
  return apollo;
}
