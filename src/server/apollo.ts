import { ApolloServer, type ApolloServerOptions, type ApolloServerPlugin } from '@apollo/server';
import * as disabled from '@apollo/server/plugin/disabled';
import { GraphQLError, type GraphQLSchema } from 'graphql';
import { documentStore, persistedQueryOptions } from './apollo-caches.js';
import { executeOperation } from './execution/execute.js';
import { formatError } from './format-error.js';
import { honourIdempotencyKeys } from './idempotency/request.js';
import type { Log } from './log.js';
import { admissionRule, PARSE_FAILED, parseOptions, toSyntaxError } from './operations/documents.js';
import { requestPlugin, type PluginOptions, type ApolloContext } from './plugin.js';

/**
 * Logs Apollo's messages up to the first colon. The rest quotes an error, which can hold clinical
 * values.
 */
function apolloLogger(log: Log): Record<'debug' | 'info' | 'warn' | 'error', (message: unknown) => void> {
  const logAt = (level: 'debug' | 'info' | 'warn' | 'error') => (message: unknown) => {
    log[level](String(message).split(':')[0]);
  };
  return { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };
}

/**
 * Apollo accepts a custom executor only through its `gateway` option. This gateway serves one
 * schema and calls no other service.
 */
const singleSchemaGateway = (
  schema: GraphQLSchema,
): NonNullable<ApolloServerOptions<ApolloContext>['gateway']> => ({
  onSchemaLoadOrUpdate(notify) {
    notify({ apiSchema: schema, coreSupergraphSdl: '' });
    return () => undefined;
  },
  load: () =>
    Promise.resolve({
      executor({ document, request: { operationName, variables }, context }) {
        const contextValue = context as ApolloContext;
        return executeOperation({ schema, document, operationName, variableValues: variables, contextValue });
      },
    }),
  stop: () => Promise.resolve(),
});

export async function startApollo(
  options: PluginOptions,
  plugins: ApolloServerPlugin<ApolloContext>[] = [],
): Promise<ApolloServer<ApolloContext>> {
  const { api, gate, log } = options;
  const { limits } = gate.options;
  honourIdempotencyKeys(api.schema);
  const apollo = new ApolloServer<ApolloContext>({
    gateway: singleSchemaGateway(api.schema),
    logger: apolloLogger(log),
    // These are explicit because their defaults depend on NODE_ENV.
    introspection: true,
    includeStacktraceInErrorResponses: false,
    stopOnTerminationSignals: false,
    parseOptions: parseOptions(limits),
    validationRules: [admissionRule(limits, gate.allowList)],
    documentStore: documentStore(),
    persistedQueries: persistedQueryOptions(gate.persistedQueries),
    // Apollo's default appends a line break, which copies the whole response.
    stringifyResult: (result) => JSON.stringify(result),
    formatError: (formatted, error) =>
      formatted.extensions?.code === PARSE_FAILED && error instanceof GraphQLError && error.originalError
        ? toSyntaxError(limits, error.originalError).toJSON()
        : formatError(log)(formatted, error),
    plugins: [
      // Nothing is reported to, or loaded from, an outside service, whatever APOLLO_* variables are set.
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
