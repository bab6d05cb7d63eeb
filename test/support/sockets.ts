import { once } from 'node:events';
import { createClient } from 'graphql-ws';
import { onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { eventually } from './waiting.js';

const socketUrl = ({ url }) => `${url.replace('http', 'ws')}/graphql`;

/** Connects the standard graphql-ws client with an HTTP client's token, until the test ends. */
export function connect(client) {
  const connection = { closedWith: undefined, subscribe };
  const socket = createClient({
    url: socketUrl(client),
    webSocketImpl: WebSocket,
    connectionParams: async () => ({ authorization: `Bearer ${await client.token}` }),
    lazy: false,
    retryAttempts: 0,
    onNonLazyError: () => {},
    on: { closed: ({ code }) => (connection.closedWith = code) },
  });
  onTestFinished(() => socket.dispose().catch(() => {}));

  /**
   * Results are appended to `results`. `ended` resolves to 'complete', the GraphQL errors, or the socket's close
   * code.
   */
  function subscribe(query, variables = {}) {
    const results = [];
    let unsubscribe;
    const ended = new Promise((resolve) => {
      unsubscribe = socket.subscribe(
        { query, variables },
        {
          next: (result) => results.push(result),
          complete: () => resolve('complete'),
          error: (cause) => resolve(Array.isArray(cause) ? cause : cause.code),
        },
      );
    });
    const events = () => results.map(({ data }) => Object.values(data)[0]);
    async function first(count) {
      await eventually(() => {
        if (results.length < count) throw new Error(`Only these came: ${JSON.stringify(results)}`);
      });
      return events();
    }
    return { results, events, first, ended, unsubscribe };
  }
  return connection;
}

/** Opens a raw WebSocket, for messages that the standard client would never send. */
export async function openSocket(server, options = {}) {
  const socket = new WebSocket(socketUrl(server), 'graphql-transport-ws', options);
  const messages = [];
  socket.on('message', (data) => messages.push(JSON.parse(data)));
  const closed = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'open');
  onTestFinished(() => socket.terminate());
  const send = (message) => socket.send(JSON.stringify(message));
  async function signIn(client) {
    send({ type: 'connection_init', payload: client && { Authorization: `Bearer ${await client.token}` } });
    await Promise.race([once(socket, 'message'), closed]);
  }
  return { socket, messages, closed, send, signIn };
}
