// The checks on a document that follow from its text alone. Apollo Server and the WebSocket endpoint share them.
import {
  GraphQLError,
  isExecutableDefinitionNode,
  NoFragmentCyclesRule,
  parse,
  specifiedRules,
  TokenKind,
  validate,
  type DocumentNode,
  type GraphQLSchema,
  type ParseOptions,
  type ValidationRule,
} from 'graphql';
import { ComplexityAnalyzer } from '../limits/measure.js';
import { countComparisons, MAX_COMPARISONS } from '../limits/repeats.js';
import type { Limits } from '../settings.js';
import type { AllowList } from './allow-list.js';

export const PARSE_FAILED = 'GRAPHQL_PARSE_FAILED';
const VALIDATION_FAILED = 'GRAPHQL_VALIDATION_FAILED';

export const NOT_ALLOWED = 'OPERATION_NOT_ALLOWED';

export const limitExceeded = (limit: string, max: number, message: string): GraphQLError =>
  new GraphQLError(message, { extensions: { code: VALIDATION_FAILED, limit, max, http: { status: 400 } } });

export const parseOptions = (limits: Limits): ParseOptions => ({ maxLexicalTokens: limits.tokens });

/** Gives the parser's error its code, and names the limit if one caused it. */
export function toSyntaxError(limits: Limits, error: Error): GraphQLError {
  // A deeply nested document overflows the parser's stack before its depth can be measured.
  if (!(error instanceof GraphQLError) || error.originalError instanceof RangeError) {
    const extensions = { code: PARSE_FAILED, limit: 'DEPTH', max: limits.depth };
    return new GraphQLError('Syntax Error: Query depth limit exceeded.', { extensions });
  }
  const tooLong = error.message.endsWith('tokens. Parsing aborted.');
  Object.assign(error.extensions, { code: PARSE_FAILED }, tooLong && { limit: 'TOKENS', max: limits.tokens });
  return error;
}

const MAX_NESTING = 500;

/** Validation recurses into nested types and values, and could overflow the stack. */
function maxBracketDepth(document: DocumentNode): number {
  let depth = 0;
  let deepest = 0;
  for (let token = document.loc?.startToken ?? null; token; token = token.next) {
    if (token.kind === TokenKind.BRACKET_L || token.kind === TokenKind.BRACE_L)
      deepest = Math.max(deepest, ++depth);
    else if (token.kind === TokenKind.BRACKET_R || token.kind === TokenKind.BRACE_R) depth--;
  }
  return deepest;
}

function sizeErrors(schema: GraphQLSchema, limits: Limits, document: DocumentNode): readonly GraphQLError[] {
  const analyzer = new ComplexityAnalyzer(schema, document, () => Number.MAX_SAFE_INTEGER);
  const measures = document.definitions
    .filter(isExecutableDefinitionNode)
    .map((each) => analyzer.measure(each));
  if (analyzer.cyclic) {
    // This rule misses a cycle only if two fragments have the same name.
    const errors = validate(schema, document, [NoFragmentCyclesRule]);
    return errors.length > 0 ? errors : [new GraphQLError('A fragment spreads itself.')];
  }
  const depth = Math.max(...measures.map((measure) => measure.depth));
  if (depth > limits.depth)
    return [
      limitExceeded('DEPTH', limits.depth, `Query depth limit of ${limits.depth} exceeded, found ${depth}.`),
    ];
  if (maxBracketDepth(document) > MAX_NESTING)
    return [limitExceeded('DEPTH', MAX_NESTING, `Brackets are nested more than ${MAX_NESTING} deep.`)];
  if (measures.reduce((sum, { fields }) => sum + fields, 0) > limits.fields) {
    const message = `With its fragments written out, the document has more than ${limits.fields} fields.`;
    return [limitExceeded('FIELDS', limits.fields, message)];
  }
  if (measures.some(({ aliases }) => aliases > limits.aliases))
    return [
      limitExceeded('ALIASES', limits.aliases, `The operation has more than ${limits.aliases} aliases.`),
    ];
  if (countComparisons(document) > MAX_COMPARISONS) {
    const message = 'The document asks for the same field in one place too often. Ask once.';
    return [limitExceeded('REPEATS', MAX_COMPARISONS, message)];
  }
  return [];
}

function admissionErrors(
  schema: GraphQLSchema,
  limits: Limits,
  document: DocumentNode,
  allowList: AllowList | undefined,
): readonly GraphQLError[] {
  try {
    const errors = sizeErrors(schema, limits, document);
    if (errors.length > 0 || allowList?.allows(document) !== false) return errors;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return [limitExceeded('DEPTH', limits.depth, `Query depth limit of ${limits.depth} exceeded.`)];
  }
  const extensions = { code: NOT_ALLOWED, http: { status: 403 } };
  return [new GraphQLError('This server runs only the operations on its allow-list.', { extensions })];
}

/** A validation rule that enforces the size limits and the allow-list, before any other rule does real work. */
export const admissionRule =
  (limits: Limits, allowList?: AllowList): ValidationRule =>
  (context) => ({
    Document(document) {
      const errors = admissionErrors(context.getSchema(), limits, document, allowList);
      for (const error of errors) context.reportError(error);
      // The standard rules take more than linear time. Given an empty document to visit instead, they do nothing.
      return errors.length > 0 ? { ...document, definitions: [] } : undefined;
    },
  });

/** Parses and validates a document as Apollo Server does, for those that do not arrive by HTTP. */
export function parseAndValidate(
  schema: GraphQLSchema,
  limits: Limits,
  source: string,
  allowList?: AllowList,
): DocumentNode | readonly GraphQLError[] {
  let document: DocumentNode;
  try {
    document = parse(source, parseOptions(limits));
  } catch (error) {
    if (!(error instanceof GraphQLError || error instanceof RangeError)) throw error;
    return [toSyntaxError(limits, error)];
  }
  const errors = validate(schema, document, [...specifiedRules, admissionRule(limits, allowList)]);
  for (const { extensions } of errors) extensions.code ??= VALIDATION_FAILED;
  return errors.length > 0 ? errors : document;
}
