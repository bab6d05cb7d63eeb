// Apollo Server's two caches, each bounded by the memory that its entries take.
import type { ApolloServerOptions } from '@apollo/server';
import type { DocumentNode } from 'graphql';
import { LRUCache } from 'lru-cache';
import type { PersistedQueries } from './operations/persisted-queries.js';

type Options = ApolloServerOptions<object>;

const MAX_DOCUMENTS = 2000;
const MAX_DOCUMENT_BYTES = 64 * 2 ** 20;

/**
 * Estimates a document's memory use. The text's length counts too, because the tree keeps comments,
 * which `tokenCount` leaves out.
 */
const estimateBytes = ({ loc, tokenCount = 0 }: DocumentNode): number =>
  40 * (loc?.source.body.length ?? 1) + 400 * tokenCount;

/** Keeps validated documents, so that a repeated operation is neither parsed nor validated again. */
export function documentStore(): Options['documentStore'] {
  const documents = new LRUCache<string, DocumentNode>({
    max: MAX_DOCUMENTS,
    maxSize: MAX_DOCUMENT_BYTES,
    sizeCalculation: estimateBytes,
  });
  return {
    get: (key) => Promise.resolve(documents.get(key)),
    set(key, document) {
      documents.set(key, document);
      return Promise.resolve();
    },
    delete: (key) => Promise.resolve(documents.delete(key)),
  };
}

export function persistedQueryOptions(queries: PersistedQueries): Options['persistedQueries'] {
  // Apollo puts a prefix in front of each ID.
  const idOf = (key: string): string => key.replace(/^apq:/, '');
  return {
    cache: {
      get: (key) => Promise.resolve(queries.get(idOf(key))),
      set(key, source) {
        queries.set(idOf(key), source);
        return Promise.resolve();
      },
      delete: () => Promise.resolve(false),
    },
  };
}
