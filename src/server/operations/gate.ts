import { createHash } from 'node:crypto';
import { valueFromASTUntyped, type DocumentNode, type GraphQLError, type GraphQLSchema } from 'graphql';
import { LRUCache } from 'lru-cache';
import { Failure, unauthenticated } from '../../errors.js';
import { Ruler, type SizeOf } from '../limits/measure.js';
import type { Limits, ListedOperation } from '../settings.js';
import { AllowList } from './allow-list.js';
import {
  beyond,
  checkDocument,
  Refusal,
  refusal,
  type CheckedDocument,
  type Operation,
} from './documents.js';

/** The same over HTTP and over a WebSocket. */
export interface OperationRequest {
  query?: string | null | undefined;
  operationName?: string | null | undefined;
  variables?: Readonly<Record<string, unknown>> | null | undefined;
  extensions?: Readonly<Record<string, unknown>> | null | undefined;
}

export interface Admitted {
  source: string;
  /** The same object for the same text while it is cached, so it can key a WeakMap. */
  document: DocumentNode;
  /** Undefined when the request picks none of the document's, which execution then reports. */
  operation: Operation | undefined;
}

export interface GateOptions {
  limits: Limits;
  operations?: readonly ListedOperation[] | undefined;
  /** Shows the schema to callers who have not signed in. */
  openSchema: boolean;
}

const MAX_DOCUMENTS = 2000;
const MAX_DOCUMENT_BYTES = 64 * 2 ** 20;
const MAX_PERSISTED = 5000;
const MAX_PERSISTED_CHARACTERS = 8 * 2 ** 20;

// A syntax tree keeps every token, and comments are tokens that the parser does not count.
const bytesOf = ({ source, document }: CheckedDocument): number =>
  40 * source.length + 400 * (document.tokenCount ?? 0);

export const withoutSuggestions = (message: string): string => message.replace(/ Did you mean .*$/s, '');

const sizesIn =
  ({ node }: Operation, variables: OperationRequest['variables']): SizeOf =>
  (name) => {
    const fallback = node.variableDefinitions?.find(
      ({ variable }) => variable.name.value === name,
    )?.defaultValue;
    const value =
      variables && Object.hasOwn(variables, name)
        ? variables[name]
        : fallback && valueFromASTUntyped(fallback);
    if (Array.isArray(value)) return value.length;
    return typeof value === 'number' ? value : undefined;
  };

/** Decides whether a request may run. For a document that it has seen, that is one look-up. */
export class OperationGate {
  private readonly allowList: AllowList | undefined;
  private readonly documents = new LRUCache<string, CheckedDocument>({
    max: MAX_DOCUMENTS,
    maxSize: MAX_DOCUMENT_BYTES,
    sizeCalculation: bytesOf,
  });
  private readonly persisted = new LRUCache<string, string>({
    max: MAX_PERSISTED,
    maxSize: MAX_PERSISTED_CHARACTERS,
    sizeCalculation: (source) => source.length,
  });

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly options: GateOptions,
  ) {
    for (const { id, source, file } of options.operations ?? []) {
      const checked = checkDocument(schema, options.limits, source);
      if (checked instanceof Refusal)
        throw new Failure(`Operation ${id} in ${file} cannot run: ${String(checked.errors[0]?.message)}`);
    }
    this.allowList = options.operations && new AllowList(options.operations);
  }

  /** Whether admitting it takes no parsing. */
  knows({ query }: OperationRequest): boolean {
    return !query || this.documents.has(query);
  }

  /** Parses and validates a request, under the limits and the allow-list. */
  admit(request: OperationRequest, signedIn: boolean): Admitted | Refusal {
    const seesSchema = signedIn || this.options.openSchema;
    const checked = this.documentOf(request);
    if (checked instanceof Refusal) {
      if (!seesSchema) for (const error of checked.errors) error.message = withoutSuggestions(error.message);
      return checked;
    }
    const { source, document, introspects, operations } = checked;
    // Shield's rules never see introspection.
    if (introspects && !seesSchema) return refusal(401, 'UNAUTHENTICATED', unauthenticated().message);

    const operation =
      request.operationName == null && operations.length === 1
        ? operations[0]
        : operations.find(({ node }) => node.name && node.name.value === request.operationName);
    const max = this.options.limits.cost;
    if (operation && operation.highestCost > max) {
      const cost = new Ruler(this.schema, document, sizesIn(operation, request.variables)).costOf(
        operation.node,
      );
      if (cost > max)
        return beyond(
          'COST',
          max,
          `The operation costs ${cost}, and the limit is ${max}. Ask for smaller pages or fewer fields.`,
        );
    }
    return { source, document, operation };
  }

  /** The same, in the form that graphql-ws takes. */
  readonly readOperation = (
    request: OperationRequest,
    { caller }: { caller: object | null },
  ): DocumentNode | readonly GraphQLError[] => {
    const admitted = this.admit(request, caller !== null);
    return admitted instanceof Refusal ? admitted.errors : admitted.document;
  };

  private documentOf({ query, extensions }: OperationRequest): CheckedDocument | Refusal {
    if (extensions?.persistedQuery) return this.persistedDocument(extensions.persistedQuery, query);
    if (query) return this.check(query);
    return refusal(
      400,
      'BAD_REQUEST',
      'GraphQL operations must contain a non-empty `query` or a `persistedQuery` extension.',
    );
  }

  /** Apollo's automatic persisted queries. The IDs of the allow-list are known from the start. */
  private persistedDocument(
    { version, sha256Hash: id }: { version?: unknown; sha256Hash?: unknown },
    query: OperationRequest['query'],
  ): CheckedDocument | Refusal {
    if (version !== 1 || typeof id !== 'string')
      return refusal(400, 'BAD_REQUEST', '`persistedQuery` must have "version": 1 and a "sha256Hash".');
    const listed = this.allowList?.sourceOf(id);
    if (listed !== undefined) return this.check(listed);
    if (!query) {
      const source = this.persisted.get(id);
      // Clients know this answer by its exact words.
      return source
        ? this.check(source)
        : refusal(200, 'PERSISTED_QUERY_NOT_FOUND', 'PersistedQueryNotFound');
    }
    if (createHash('sha256').update(query).digest('hex') !== id)
      return refusal(400, 'BAD_REQUEST', '"sha256Hash" is not the SHA-256 of `query`.');
    const checked = this.check(query);
    if (!(checked instanceof Refusal)) this.persisted.set(id, query);
    return checked;
  }

  private check(source: string): CheckedDocument | Refusal {
    const known = this.documents.get(source);
    if (known) return known;
    const checked = checkDocument(this.schema, this.options.limits, source, this.allowList);
    if (!(checked instanceof Refusal)) this.documents.set(source, checked);
    return checked;
  }
}
