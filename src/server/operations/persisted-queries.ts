import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import { LRUCache } from 'lru-cache';
import { isJsonObject } from '../../util/json.js';
import type { AllowList } from './allow-list.js';

const MAX_QUERIES = 5000;
const MAX_CHARACTERS = 8 * 2 ** 20;

export interface QueryRequest {
  query?: string | null | undefined;
  extensions?: Readonly<Record<string, unknown>> | null | undefined;
}

const badRequest = (message: string): GraphQLError =>
  new GraphQLError(message, { extensions: { code: 'BAD_REQUEST' } });

/** The ID in a request's `persistedQuery` extension, if that is well formed. */
function idOf({ extensions }: QueryRequest): string | undefined {
  const { version, sha256Hash } = isJsonObject(extensions?.persistedQuery) ? extensions.persistedQuery : {};
  return version === 1 && typeof sha256Hash === 'string' ? sha256Hash : undefined;
}

/** The texts of automatic persisted queries, by ID. The IDs of the allow-list are known from the start. */
export class PersistedQueries {
  private readonly registered = new LRUCache<string, string>({
    max: MAX_QUERIES,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: (source) => source.length,
  });

  constructor(private readonly allowList: AllowList | undefined) {}

  get(id: string): string | undefined {
    return this.allowList?.sourceOf(id) ?? this.registered.get(id);
  }

  set(id: string, source: string): void {
    if (source) this.registered.set(id, source);
  }

  /** An ID on the allow-list need not be a hash, so any text that is sent with it is ignored. */
  isListed(request: QueryRequest): boolean {
    const id = idOf(request);
    return id !== undefined && this.allowList?.sourceOf(id) !== undefined;
  }

  /** The text that a WebSocket request stands for. Over HTTP, Apollo Server follows the same protocol. */
  resolve(request: QueryRequest): string | GraphQLError {
    const { query, extensions } = request;
    if (!extensions?.persistedQuery) {
      if (query) return query;
      return badRequest(
        'GraphQL operations must contain a non-empty `query` or a `persistedQuery` extension.',
      );
    }
    const id = idOf(request);
    if (id === undefined) return badRequest('`persistedQuery` must have "version": 1 and a "sha256Hash".');
    if (!query || this.isListed(request)) {
      // Clients recognise this error by its exact message.
      const extensions = { code: 'PERSISTED_QUERY_NOT_FOUND' };
      return this.get(id) ?? new GraphQLError('PersistedQueryNotFound', { extensions });
    }
    if (createHash('sha256').update(query).digest('hex') !== id)
      return badRequest('"sha256Hash" is not the SHA-256 of `query`.');
    return query;
  }

  /** Stores the text of a WebSocket request that has passed validation. */
  register(request: QueryRequest): void {
    const id = idOf(request);
    if (id !== undefined && request.query && !this.isListed(request)) this.set(id, request.query);
  }
}
