import type { IncomingMessage } from 'node:http';
import { getOperationAST, GraphQLError, OperationTypeNode, type ExecutionArgs } from 'graphql';
import { CloseCode, makeServer, type ServerOptions, type SubscribePayload } from 'graphql-ws';
import type { WebSocket } from 'ws';
import { ApiError } from '../../errors.js';
import type { Context } from '../../resolvers/core/context.js';
import { maskedError } from '../format-error.js';
import { parseBearerToken } from '../http.js';
import { SubscriptionEndedError, isOutage, toTerminalErrors, formatSocketError } from './errors.js';
import type { SocketLimits, SubscriptionOptions } from './options.js';
import { Stream, type StreamSource } from './stream.js';
import type { Semaphore } from './semaphore.js';

const GOING_AWAY = 1001;
const POLICY_VIOLATION = 1008;
const TRY_AGAIN_LATER = 1013;
const CLOSE_TIMEOUT_MS = 1000;
/** Leaves room to replace every subscription at once. */
const MESSAGES_PER_SUBSCRIPTION = 5;

/** What the connections of one node share. */
export interface SocketHub extends SubscriptionOptions {
  limits: SocketLimits;
  withPermit: Semaphore;
  connections: ReadonlySet<Connection>;
}

const invalidTokenError = (): ApiError =>
  new ApiError(
    'UNAUTHENTICATED',
    'The token is not valid, or no longer. Sign in, and connect with a new one.',
  );

/**
 * One graphql-ws connection. It stores the caller's token, and never caches a permission decision.
 */
export class Connection implements StreamSource {
  readonly api: StreamSource['api'];
  readonly withPermit: Semaphore;
  /** Settles when the socket is closed and its work has ended. */
  readonly closed: Promise<void>;
  private readonly streams = new Set<Stream>();
  /**
   * The messages that are being handled. A subscribe message stays pending for as long as its
   * subscription lasts.
   */
  private readonly pendingMessages = new Set<Promise<unknown>>();
  private token: string | undefined;
  private accountId: string | null = null;
  private answeredPing = true;

  constructor(
    private readonly hub: SocketHub,
    private readonly socket: WebSocket,
    private readonly request: IncomingMessage,
  ) {
    this.api = hub.api;
    this.withPermit = hub.withPermit;
    // These errors are the client's, such as a message that is too large. ws closes the socket with
    // the matching code.
    socket.on('error', () => undefined);
    socket.on('pong', () => (this.answeredPing = true));
    socket.on('ping', this.limitBacklog.bind(this));
    const timers = [
      setInterval(this.ping.bind(this), hub.limits.pingMs),
      setInterval(this.recheck.bind(this), hub.limits.recheckMs),
    ];
    const notifyClosed = makeServer(this.protocol()).opened(
      {
        protocol: socket.protocol,
        send: this.send.bind(this),
        close: this.close.bind(this),
        onMessage: (handle) =>
          socket.on('message', (data: Buffer) => {
            this.track(() => handle(data.toString()));
          }),
      },
      undefined,
    );
    this.closed = new Promise((resolve) => socket.once('close', resolve)).then(async () => {
      timers.forEach(clearInterval);
      for (const stream of this.streams) stream.stop();
      await Promise.all([notifyClosed(), ...this.pendingMessages]);
    });
  }

  async authenticate(): Promise<Context> {
    const { token, hub, request } = this;
    const context = token === undefined ? undefined : await hub.contextFor(token, hub.clientAddress(request));
    // Participants cannot subscribe, so their tokens are rejected too.
    if (context?.caller?.participantId !== null) throw invalidTokenError();
    context.deadline = Date.now() + hub.querySeconds * 1000;
    return context;
  }

  wake(topic?: string): void {
    for (const stream of this.streams) stream.wake(topic);
  }

  shutDown(): void {
    this.close(GOING_AWAY, 'The server is shutting down.');
  }

  private protocol(): ServerOptions {
    const { log, limits } = this.hub;
    return {
      connectionInitWaitTimeout: limits.authenticateMs,
      onConnect: ({ connectionParams: params }) => this.admit(params?.authorization ?? params?.Authorization),
      onSubscribe: ({ subscriptions }, _id, request) =>
        this.prepareSubscription(request, Object.keys(subscriptions).length).catch((error: unknown) => [
          new GraphQLError('Refused.', { originalError: error as Error }),
        ]),
      subscribe: (operation) => this.start(operation),
      onNext: (_context, _id, _request, _operation, { data, errors }) => ({
        data,
        ...(errors && { errors: errors.map((error) => formatSocketError(log, error)) }),
      }),
      onError: (_context, _id, _request, errors) =>
        errors.flatMap(({ originalError }) => toTerminalErrors(log, originalError)),
    };
  }

  /** A browser cannot set a socket's headers, so the token may come with the first message instead. */
  private async admit(authorization: unknown): Promise<boolean> {
    this.token = parseBearerToken(authorization ?? this.request.headers.authorization);
    const { id } = (await this.withPermit(() => this.authenticate())).principal;
    const { connections, limits, rates, clientAddress: clientAddress } = this.hub;
    // The handshake was counted against the address. Now that the token is valid, it counts against
    // the account instead.
    rates.takeForAddress(clientAddress(this.request), -1);
    const rateLimitError = rates.takeForCaller(id);
    const accountConnections = [...connections].filter(({ accountId }) => accountId === id);
    if (rateLimitError || accountConnections.length >= limits.connectionsPerAccount) {
      const limitMessage = `An account may have ${limits.connectionsPerAccount} connections.`;
      this.close(TRY_AGAIN_LATER, rateLimitError?.message ?? limitMessage);
      return false;
    }
    this.accountId = id;
    return true;
  }

  private async prepareSubscription(request: SubscribePayload, count: number): Promise<ExecutionArgs> {
    const { limits, rates, readOperation } = this.hub;
    const rateLimitError = rates.takeForCaller(String(this.accountId));
    if (rateLimitError) throw rateLimitError;
    if (count > limits.subscriptions)
      throw new ApiError('BAD_USER_INPUT', `A connection may have ${limits.subscriptions} subscriptions.`);
    const document = await this.withPermit(async () => readOperation(request, await this.authenticate()));
    if (!('definitions' in document)) throw new SubscriptionEndedError(document);
    const { operationName, variables } = request;
    const operation = getOperationAST(document, operationName)?.operation;
    if (!operation) throw new ApiError('BAD_USER_INPUT', '"operationName" must name one of the operations.');
    if (operation !== OperationTypeNode.SUBSCRIPTION)
      throw new ApiError('BAD_USER_INPUT', `A socket takes subscriptions only. Send a ${operation} by POST.`);
    return { schema: this.api.schema, document, operationName, variableValues: variables };
  }

  private start(operation: ExecutionArgs): Stream {
    const stream = new Stream(this, operation, () => this.streams.delete(stream));
    this.streams.add(stream);
    if (!this.isOpen) stream.stop();
    return stream;
  }

  private track(work: () => Promise<unknown>): void {
    if (!this.isOpen) return;
    if (this.pendingMessages.size >= MESSAGES_PER_SUBSCRIPTION * this.hub.limits.subscriptions) {
      this.close(POLICY_VIOLATION, 'Too many messages at once.');
      return;
    }
    const handled = work()
      .catch(this.fail.bind(this))
      .finally(() => this.pendingMessages.delete(handled));
    this.pendingMessages.add(handled);
  }

  private fail(error: unknown): void {
    if (error instanceof ApiError) this.close(CloseCode.Forbidden, invalidTokenError().message);
    else {
      const code = isOutage(error) ? TRY_AGAIN_LATER : CloseCode.InternalServerError;
      this.close(code, maskedError(this.hub.log, error).message);
    }
  }

  /**
   * Checks access again. Each subscription does so itself when woken, and reports its own error. A
   * connection without any checks its token here.
   */
  private recheck(): void {
    this.wake();
    if (this.accountId !== null && this.pendingMessages.size === 0)
      this.track(() => this.withPermit(() => this.authenticate()));
  }

  private ping(): void {
    if (this.answeredPing) this.socket.ping();
    else this.socket.terminate();
    this.answeredPing = false;
  }

  private limitBacklog(): void {
    if (this.socket.bufferedAmount > this.hub.limits.backlogBytes) this.socket.terminate();
  }

  /** Resolves when the message has been written, or has failed. */
  private send(message: string): Promise<void> {
    this.limitBacklog();
    return new Promise((resolve) => {
      this.socket.send(message, () => {
        resolve();
      });
    });
  }

  private close(code?: number, reason?: string): void {
    if (!this.isOpen) return;
    // graphql-ws quotes the client in one reason, and ws throws on one that is longer than a frame allows.
    this.socket.close(code, Buffer.byteLength(reason ?? '') > 123 ? undefined : reason);
    setTimeout(this.socket.terminate.bind(this.socket), CLOSE_TIMEOUT_MS).unref();
  }

  private get isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }
}
