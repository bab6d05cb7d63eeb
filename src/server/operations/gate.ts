import {
  getOperationAST,
  GraphQLError,
  valueFromASTUntyped,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
} from 'graphql';
import { OperatorError, unauthenticated } from '../../errors.js';
import { ComplexityAnalyzer, type VariableSizeLookup } from '../limits/measure.js';
import type { Limits, ListedOperation } from '../settings.js';
import { AllowList } from './allow-list.js';
import { limitExceeded, parseAndValidate } from './documents.js';
import { PersistedQueries, type QueryRequest } from './persisted-queries.js';
import { summarize, type DocumentSummary, type OperationSummary } from './summary.js';

export interface OperationRequest extends QueryRequest {
  operationName?: string | null | undefined;
  variables?: Readonly<Record<string, unknown>> | null | undefined;
}

export interface GateOptions {
  limits: Limits;
  operations?: readonly ListedOperation[] | undefined;
  /** Shows the schema to callers who have not signed in. */
  openSchema: boolean;
}

/** "Did you mean ...?" names parts of the schema. */
export const withoutSuggestions = (message: string): string => message.replace(/ Did you mean .*$/s, '');

/** The page size or list length that each variable gives. */
const variableSizes =
  (operation: OperationDefinitionNode, variables: OperationRequest['variables']): VariableSizeLookup =>
  (name) => {
    const definition = operation.variableDefinitions?.find(({ variable }) => variable.name.value === name);
    const value =
      variables && Object.hasOwn(variables, name)
        ? variables[name]
        : definition?.defaultValue && valueFromASTUntyped(definition.defaultValue);
    if (Array.isArray(value)) return value.length;
    return typeof value === 'number' ? value : undefined;
  };

/** Decides whether an operation may run, over HTTP and over a WebSocket alike. */
export class OperationGate {
  readonly allowList: AllowList | undefined;
  readonly persistedQueries: PersistedQueries;
  private readonly summaries = new WeakMap<DocumentNode, DocumentSummary>();

  constructor(
    private readonly schema: GraphQLSchema,
    readonly options: GateOptions,
  ) {
    for (const { id, source, file } of options.operations ?? []) {
      const result = parseAndValidate(schema, options.limits, source);
      if (!('definitions' in result))
        throw new OperatorError(`Operation ${id} in ${file} cannot run: ${String(result[0]?.message)}`);
    }
    this.allowList = options.operations && new AllowList(options.operations);
    this.persistedQueries = new PersistedQueries(this.allowList);
  }

  showsSchema(signedIn: boolean): boolean {
    return signedIn || this.options.openSchema;
  }

  /**
   * Runs the checks on a valid document that depend on the caller or the variables, and throws if one fails. Returns
   * undefined if the request selects none of the document's operations, which execution then reports.
   */
  admit(document: DocumentNode, request: OperationRequest, signedIn: boolean): OperationSummary | undefined {
    const { introspects, operations } = this.summaries.get(document) ?? this.summarize(document);
    // graphql-shield does not guard introspection, so it is checked here.
    if (introspects && !this.showsSchema(signedIn)) {
      const { message, extensions } = unauthenticated();
      throw new GraphQLError(message, { extensions: { ...extensions, http: { status: 401 } } });
    }
    const operation = getOperationAST(document, request.operationName);
    const summary = operation ? operations.get(operation) : undefined;
    const max = this.options.limits.cost;
    if (operation && summary && summary.highestCost > max) {
      const cost = new ComplexityAnalyzer(
        this.schema,
        document,
        variableSizes(operation, request.variables),
      ).costOf(operation);
      const message = `The operation costs ${cost}, and the limit is ${max}. Ask for smaller pages or fewer fields.`;
      if (cost > max) throw limitExceeded('COST', max, message);
    }
    return summary;
  }

  /**
   * Parses, validates and admits a WebSocket request. Returns its document, or the errors that
   * reject it.
   */
  readonly readOperation = (
    request: OperationRequest,
    { caller }: { caller: object | null },
  ): DocumentNode | readonly GraphQLError[] => {
    const result = this.parseAndAdmit(request, caller !== null);
    if ('definitions' in result) return result;
    for (const error of result) {
      // Only Apollo Server reads the HTTP status, and it is not for clients.
      delete error.extensions.http;
      if (!this.showsSchema(caller !== null)) error.message = withoutSuggestions(error.message);
    }
    return result;
  };

  private parseAndAdmit(
    request: OperationRequest,
    signedIn: boolean,
  ): DocumentNode | readonly GraphQLError[] {
    const source = this.persistedQueries.resolve(request);
    if (typeof source !== 'string') return [source];
    const document = parseAndValidate(this.schema, this.options.limits, source, this.allowList);
    if (!('definitions' in document)) return document;
    this.persistedQueries.register(request);
    try {
      this.admit(document, request, signedIn);
      return document;
    } catch (error) {
      if (error instanceof GraphQLError) return [error];
      throw error;
    }
  }

  private summarize(document: DocumentNode): DocumentSummary {
    const summary = summarize(this.schema, document);
    this.summaries.set(document, summary);
    return summary;
  }
}
