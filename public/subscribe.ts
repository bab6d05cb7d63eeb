// Runs GraphiQL's subscriptions over graphql-ws. The socket is open only while a subscription is running.
import type { DocumentNode, GraphQLFormattedError } from 'graphql';
import type { SubscribePayload } from 'graphql-ws/client';
import type { GraphQLResponse } from './api.js';

const { graphqlWs } = window;

/** The code with which the server closes the socket when the token is not valid. */
const CLOSE_CODE_FORBIDDEN = 4403;

/** The observable that a GraphiQL fetcher returns for a subscription. */
export interface ResponseObservable {
  subscribe(observer: { next(response: GraphQLResponse): void; complete(): void }): { unsubscribe(): void };
}

export interface SubscriptionClient {
  observe(request: SubscribePayload, onError: (response: GraphQLResponse) => void): ResponseObservable;
  close(): void;
}

export function isSubscription({ operationName }: SubscribePayload, documentAST?: DocumentNode): boolean {
  const operation = documentAST?.definitions
    .filter((definition) => 'operation' in definition)
    .find(({ name }) => !operationName || name?.value === operationName);
  // The enum of operation types cannot be imported at run time, so the type is compared as a string.
  const type: string | undefined = operation?.operation;
  return type === 'subscription';
}

/** graphql-ws reports a failure as a list of GraphQL errors, or as the socket's close or error event. */
function toGraphQLErrors(cause: unknown): GraphQLFormattedError[] {
  if (Array.isArray(cause)) return cause as GraphQLFormattedError[];
  const { code, reason } = cause as Partial<CloseEvent>;
  const message = reason || 'The connection was lost. Run the subscription again.';
  return [{ message, ...(code === CLOSE_CODE_FORBIDDEN && { extensions: { code: 'UNAUTHENTICATED' } }) }];
}

export function createSubscriptionClient(token: string): SubscriptionClient {
  const client = graphqlWs.createClient({
    url: `${location.origin.replace(/^http/, 'ws')}/graphql`,
    connectionParams: { authorization: `Bearer ${token}` },
    // After a silent reconnection, the user would not know that events were missed.
    retryAttempts: 0,
  });
  return {
    close: () => void client.dispose(),
    observe: (request, onError) => ({
      subscribe: (observer) => ({
        unsubscribe: client.subscribe(request, {
          next(response) {
            observer.next(response);
          },
          complete() {
            observer.complete();
          },
          error(cause) {
            const response = { errors: toGraphQLErrors(cause) };
            observer.next(response);
            observer.complete();
            onError(response);
          },
        }),
      }),
    }),
  };
}
