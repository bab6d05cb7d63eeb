import type { IncomingMessage } from 'node:http';
import { getOperationAST, GraphQLError, OperationTypeNode, type ExecutionArgs } from 'graphql';
import { CloseCode, makeServer, type ServerOptions, type SubscribePayload } from 'graphql-ws';
import type { WebSocket } from 'ws';
import { ApiError } from '../../errors.js';
import type { Context } from '../../resolvers/core/context.js';
import { maskedError } from '../format-error.js';
import { tokenIn } from '../http.js';
import { Ended, isOutage, lastWords, shown } from './errors.js';
import type { SocketLimits, SubscriptionOptions } from './options.js';
import { Stream, type StreamSource } from './stream.js';
import type { TakeTurn } from './turns.js';

const [GOING_AWAY, POLICY_VIOLATION, TRY_AGAIN_LATER] = [1001, 1008, 1013];
const CLOSING_MS = 1000;
/** Leaves room to replace every subscription at once. */
const MESSAGES_PER_SUBSCRIPTION = 5;

/** What the connections of one node share. */
export interface Hub extends SubscriptionOptions {
  limits: SocketLimits;
  takeTurn: TakeTurn;
  connections: ReadonlySet<Connection>;
}

const signedOut = (): ApiError =>
  new ApiError(
    'UNAUTHENTICATED',
    'The token is not valid, or no longer. Sign in, and connect with a new one.',
  );

/** One socket, speaking graphql-ws. It keeps the caller's token, and nothing that was decided with it. */
export class Connection implements StreamSource {
  readonly api: StreamSource['api'];
  readonly takeTurn: TakeTurn;
  /** Settles when the socket is closed and its work has ended. */
  readonly closed: Promise<void>;
  private readonly streams = new Set<Stream>();
  /** A message that subscribes is in hand for as long as its subscription lasts. */
  private readonly inHand = new Set<Promise<unknown>>();
  private token: string | undefined;
  private accountId: string | null = null;
  private answeredPing = true;

  constructor(
    private readonly hub: Hub,
    private readonly socket: WebSocket,
    private readonly request: IncomingMessage,
  ) {
    this.api = hub.api;
    this.takeTurn = hub.takeTurn;
    // These are the client's faults, such as a message that is too large. ws closes the socket with their code.
    socket.on('error', () => undefined);
    socket.on('pong', () => (this.answeredPing = true));
    socket.on('ping', this.limitBacklog.bind(this));
    const timers = [
      setInterval(this.ping.bind(this), hub.limits.pingMs),
      setInterval(this.recheck.bind(this), hub.limits.recheckMs),
    ];
    const leave = makeServer(this.protocol()).opened(
      {
        protocol: socket.protocol,
        send: this.send.bind(this),
        close: this.close.bind(this),
        onMessage: (handle) =>
          socket.on('message', (data: Buffer) => {
            this.take(() => handle(data.toString()));
          }),
      },
      undefined,
    );
    this.closed = new Promise((resolve) => socket.once('close', resolve)).then(async () => {
      timers.forEach(clearInterval);
      for (const stream of this.streams) stream.stop();
      await Promise.all([leave(), ...this.inHand]);
    });
  }

  async freshContext(): Promise<Context> {
    const { token, hub, request } = this;
    const context = token === undefined ? undefined : await hub.contextFor(token, hub.clientOf(request));
    // No subscription is for participants.
    if (context?.caller?.participantId !== null) throw signedOut();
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
      onConnect: ({ connectionParams: given }) => this.admit(given?.authorization ?? given?.Authorization),
      onSubscribe: ({ subscriptions }, _id, request) =>
        this.read(request, Object.keys(subscriptions).length).catch((error: unknown) => [
          new GraphQLError('Refused.', { originalError: error as Error }),
        ]),
      subscribe: (operation) => this.start(operation),
      onNext: (_context, _id, _request, _operation, { data, errors }) => ({
        data,
        ...(errors && { errors: errors.map((error) => shown(log, error)) }),
      }),
      onError: (_context, _id, _request, errors) =>
        errors.flatMap(({ originalError }) => lastWords(log, originalError)),
    };
  }

  /** A browser cannot set a socket's headers, so the token may come with the first message instead. */
  private async admit(authorization: unknown): Promise<boolean> {
    this.token = tokenIn(authorization ?? this.request.headers.authorization);
    const { id } = (await this.takeTurn(() => this.freshContext())).principal;
    const { connections, limits, rates, clientOf } = this.hub;
    // The handshake was counted against the address, until its token had worked.
    rates.takeForAddress(clientOf(this.request), -1);
    const tooOften = rates.takeForCaller(id);
    const own = [...connections].filter(({ accountId }) => accountId === id);
    if (tooOften || own.length >= limits.connectionsPerAccount) {
      const tooMany = `An account may have ${limits.connectionsPerAccount} connections.`;
      this.close(TRY_AGAIN_LATER, tooOften?.message ?? tooMany);
      return false;
    }
    this.accountId = id;
    return true;
  }

  private async read(request: SubscribePayload, count: number): Promise<ExecutionArgs> {
    const { limits, rates, readOperation } = this.hub;
    const tooOften = rates.takeForCaller(String(this.accountId));
    if (tooOften) throw tooOften;
    if (count > limits.subscriptions)
      throw new ApiError('BAD_USER_INPUT', `A connection may have ${limits.subscriptions} subscriptions.`);
    const document = await this.takeTurn(async () => readOperation(request, await this.freshContext()));
    if (!('definitions' in document)) throw new Ended(document);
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

  private take(work: () => Promise<unknown>): void {
    if (!this.isOpen) return;
    if (this.inHand.size >= MESSAGES_PER_SUBSCRIPTION * this.hub.limits.subscriptions) {
      this.close(POLICY_VIOLATION, 'Too many messages at once.');
      return;
    }
    const handled = work()
      .catch(this.fail.bind(this))
      .finally(() => this.inHand.delete(handled));
    this.inHand.add(handled);
  }

  private fail(error: unknown): void {
    if (error instanceof ApiError) this.close(CloseCode.Forbidden, signedOut().message);
    else {
      const code = isOutage(error) ? TRY_AGAIN_LATER : CloseCode.InternalServerError;
      this.close(code, maskedError(this.hub.log, error).message);
    }
  }

  /** Subscriptions find out for themselves that access is gone, and say so before the socket closes. */
  private recheck(): void {
    this.wake();
    if (this.accountId !== null && this.inHand.size === 0)
      this.take(() => this.takeTurn(() => this.freshContext()));
  }

  private ping(): void {
    if (this.answeredPing) this.socket.ping();
    else this.socket.terminate();
    this.answeredPing = false;
  }

  private limitBacklog(): void {
    if (this.socket.bufferedAmount > this.hub.limits.backlogBytes) this.socket.terminate();
  }

  /** Settles when the message has left, or never will. */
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
    setTimeout(this.socket.terminate.bind(this.socket), CLOSING_MS).unref();
  }

  private get isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }
}
