// Subscriptions for GraphiQL. The socket is open only while one is running.
const { graphqlWs } = window;

export const isSubscription = ({ operationName }, documentAST) =>
  documentAST?.definitions.find(
    ({ kind, name }) => kind === 'OperationDefinition' && (!operationName || name?.value === operationName),
  )?.operation === 'subscription';

const FORBIDDEN = 4403;

/** A subscription ends with GraphQL's errors, or with the event of its socket. */
function errorsOf(cause) {
  if (Array.isArray(cause)) return cause;
  const message = cause.reason || 'The connection was lost. Run the subscription again.';
  return [{ message, ...(cause.code === FORBIDDEN && { extensions: { code: 'UNAUTHENTICATED' } }) }];
}

/** `observe` gives what GraphiQL takes from a fetcher. It never reconnects, which would hide a gap. */
export function subscriber(token) {
  const client = graphqlWs.createClient({
    url: `${location.origin.replace(/^http/, 'ws')}/graphql`,
    connectionParams: { authorization: `Bearer ${token}` },
    retryAttempts: 0,
  });
  return {
    close: () => client.dispose(),
    observe: (body, onErrors) => ({
      subscribe: (observer) => ({
        unsubscribe: client.subscribe(body, {
          next: (result) => observer.next(result),
          complete: () => observer.complete(),
          error(cause) {
            const result = { errors: errorsOf(cause) };
            observer.next(result);
            observer.complete();
            onErrors(result);
          },
        }),
      }),
    }),
  };
}
