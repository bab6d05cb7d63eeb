import { STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import type { Duplex } from 'node:stream';
import { handleProtocols } from 'graphql-ws';
import { WebSocketServer } from 'ws';
import { listenForChanges } from '../database/notifications.js';
import { errorHeaders, HttpError } from './http.js';
import { withoutValues } from './log.js';
import { Connection } from './subscriptions/connection.js';
import { SOCKET_LIMITS, type SubscriptionOptions } from './subscriptions/options.js';
import { createSemaphore } from './subscriptions/semaphore.js';

// One change can wake every subscription. Most of the database's pool must stay free for requests.
const MAX_CONCURRENT_WORK = 3;

export interface Subscriptions {
  /** Closes every socket with 1001, which tells a client to connect again. The server cannot close while one is open. */
  stop(): Promise<void>;
}

/**
 * Serves a request as plain HTTP. Node sends every request with an Upgrade header to the upgrade
 * listener, even one that only offers HTTP/2, as Java's client does.
 */
function serveWithoutUpgrade(server: Server, request: IncomingMessage, socket: Duplex, rest: Buffer): void {
  const headers = Object.entries(request.headersDistinct)
    .filter(([name]) => name !== 'upgrade')
    .flatMap(([name, values = []]) => values.map((value) => `${name}: ${value}`));
  const head = [`${String(request.method)} ${String(request.url)} HTTP/${request.httpVersion}`, ...headers];
  socket.unshift(Buffer.concat([Buffer.from(`${head.join('\r\n')}\r\n\r\n`, 'latin1'), rest]));
  server.emit('connection', socket);
}

function rejectUpgrade(socket: Duplex, error: HttpError): void {
  const body = JSON.stringify({ errors: [error] });
  const head = [
    `HTTP/1.1 ${error.status} ${String(STATUS_CODES[error.status])}`,
    ...Object.entries(errorHeaders(error)).map(([name, value]) => `${name}: ${value}`),
    'connection: close',
    'content-type: application/json; charset=utf-8',
    `content-length: ${Buffer.byteLength(body)}`,
  ];
  socket.on('error', () => undefined);
  socket.end(`${head.join('\r\n')}\r\n\r\n${body}`, () => socket.destroy());
}

const isWebSocketRequest = ({ method, url = '', headers }: IncomingMessage): boolean =>
  method === 'GET' && url.split('?')[0] === '/graphql' && headers.upgrade?.toLowerCase() === 'websocket';

/** Serves subscriptions over graphql-ws at /graphql. */
export function serveSubscriptions(server: Server, options: SubscriptionOptions): Subscriptions {
  const limits = { ...SOCKET_LIMITS, ...options.limits };
  const connections = new Set<Connection>();
  const hub = { ...options, limits, connections, withPermit: createSemaphore(MAX_CONCURRENT_WORK) };
  const sockets = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    maxPayload: limits.messageBytes,
    handleProtocols,
  });
  const stopping = new AbortController();
  let listening: Promise<void> | undefined;

  function onChange(topic?: string): void {
    for (const connection of connections) connection.wake(topic);
  }
  function onError(error: unknown): void {
    options.log.warn({ error: withoutValues(error) }, 'cannot listen for changes');
  }

  function checkUpgrade(request: IncomingMessage): HttpError | undefined {
    const { origin, host } = request.headers;
    if (origin !== undefined && URL.parse(origin)?.host !== (host ?? '') && !options.originAllowed(origin))
      return new HttpError(403, 'FORBIDDEN', 'This origin is not on the allow-list.');
    if (stopping.signal.aborted || connections.size >= limits.connections)
      return new HttpError(503, 'UNAVAILABLE', 'This node takes no more sockets. Try again.');
    return options.rates.takeForAddress(options.clientAddress(request));
  }

  server.on('upgrade', (request: IncomingMessage, socket: Duplex, rest: Buffer) => {
    if (!isWebSocketRequest(request)) {
      serveWithoutUpgrade(server, request, socket, rest);
      return;
    }
    const error = checkUpgrade(request);
    if (error) rejectUpgrade(socket, error);
    else {
      sockets.handleUpgrade(request, socket, rest, (opened) => {
        const connection = new Connection(hub, opened, request);
        connections.add(connection);
        void connection.closed.then(() => connections.delete(connection));
        // Listening takes a database connection, so it starts only with the first socket.
        listening ??= listenForChanges(options.databaseUrl, { onChange, onError }, stopping.signal);
      });
    }
  });

  return {
    async stop() {
      stopping.abort();
      for (const connection of connections) connection.shutDown();
      await Promise.all([listening, ...[...connections].map(({ closed }) => closed)]);
    },
  };
}
