import type { IncomingMessage } from 'node:http';
import type { DocumentNode, GraphQLError } from 'graphql';
import type { SubscribePayload } from 'graphql-ws';
import type { ProtectedSchema } from '../../permissions/shield/protect.js';
import type { Context } from '../../resolvers/core/context.js';
import type { Rates } from '../limits/rates.js';
import type { Log } from '../log.js';

export const SOCKET_LIMITS = {
  messageBytes: 64 * 2 ** 10,
  /** For each connection. */
  subscriptions: 50,
  /** On one node. */
  connections: 2000,
  connectionsPerAccount: 100,
  authenticateMs: 5000,
  /** What may wait for a slow reader. The rest of its backlog stays in the database. */
  backlogBytes: 8 * 2 ** 20,
  /** A ping must be answered before the next. */
  pingMs: 20_000,
  /** How often access is checked, and missed changes are looked for, when nothing is heard. */
  recheckMs: 10_000,
};
export type SocketLimits = typeof SOCKET_LIMITS;

type Read = DocumentNode | readonly GraphQLError[];

/** Parses and validates. It refuses by giving errors, or by throwing one. */
export type ReadOperation = (request: SubscribePayload, context: Context) => Read | Promise<Read>;

export interface SubscriptionOptions {
  api: ProtectedSchema;
  log: Log;
  /** The primary's: notifications do not reach a standby. */
  databaseUrl: string;
  clientOf: (request: IncomingMessage) => string;
  /** Reads the credentials anew. It must not count as using a session, or an open socket would keep one from going idle. */
  contextFor: (token: string, client: string) => Promise<Context>;
  /** Asked about every origin but the server's own. */
  originAllowed: (origin: string) => boolean;
  readOperation: ReadOperation;
  /** The same allowances as over HTTP. */
  rates: Rates;
  /** For each event. Subscriptions take turns, so a slow one holds up the others. */
  querySeconds: number;
  limits?: Partial<SocketLimits> | undefined;
}
