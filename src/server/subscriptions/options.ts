import type { IncomingMessage } from 'node:http';
import type { DocumentNode, GraphQLError } from 'graphql';
import type { SubscribePayload } from 'graphql-ws';
import type { ProtectedSchema } from '../../permissions/shield/protect.js';
import type { Context } from '../../resolvers/core/context.js';
import type { RateLimiter } from '../limits/rates.js';
import type { Log } from '../log.js';

export const SOCKET_LIMITS = {
  messageBytes: 64 * 2 ** 10,
  /** The most subscriptions on one connection. */
  subscriptions: 50,
  /** The most connections on one node. */
  connections: 2000,
  connectionsPerAccount: 100,
  authenticateMs: 5000,
  /** The most bytes to buffer for a slow client. Its other unsent events stay in the database. */
  backlogBytes: 8 * 2 ** 20,
  /** A ping must be answered before the next. */
  pingMs: 20_000,
  /** How often access is checked, and missed changes are looked for, even without a notification. */
  recheckMs: 10_000,
};
export type SocketLimits = typeof SOCKET_LIMITS;

type ReadResult = DocumentNode | readonly GraphQLError[];

/** Parses and validates an operation. It rejects one by returning errors or by throwing. */
export type ReadOperation = (request: SubscribePayload, context: Context) => ReadResult | Promise<ReadResult>;

export interface SubscriptionOptions {
  api: ProtectedSchema;
  log: Log;
  /** The primary database's URL, because notifications do not reach a standby. */
  databaseUrl: string;
  clientAddress: (request: IncomingMessage) => string;
  /**
   * Authenticates the token again. This must not count as activity, or an open socket would keep a
   * session from timing out.
   */
  contextFor: (token: string, client: string) => Promise<Context>;
  /** Called for every origin except the server's own. */
  originAllowed: (origin: string) => boolean;
  readOperation: ReadOperation;
  /** Shared with HTTP, so that both count towards one limit. */
  rates: RateLimiter;
  /**
   * The time limit for each event. Subscriptions share a semaphore, so a slow one delays the
   * others.
   */
  querySeconds: number;
  limits?: Partial<SocketLimits> | undefined;
}
