import {
  GraphQLError,
  isExecutableDefinitionNode,
  Kind,
  NoFragmentCyclesRule,
  OperationTypeNode,
  parse,
  validate,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type SelectionSetNode,
} from 'graphql';
import { fragmentsOf, Ruler } from '../limits/measure.js';
import { countComparisons, MAX_COMPARISONS } from '../limits/repeats.js';
import type { Limits } from '../settings.js';
import { INTROSPECTION_FIELDS, type AllowList } from './allow-list.js';

export interface Operation {
  node: OperationDefinitionNode;
  /** The schema's names of its root fields. Unlike an alias or the operation's name, they are safe to log. */
  fields: string[];
  /** How many mutations it has that need no sign-in. Each may check a password. */
  signIns: number;
  /** Its cost with the largest sizes that variables could give. */
  highestCost: number;
}

/** A valid document, with all that follows from its text alone. */
export interface CheckedDocument {
  source: string;
  document: DocumentNode;
  introspects: boolean;
  operations: Operation[];
}

/** Errors that turn a request away before anything runs. */
export class Refusal {
  constructor(
    readonly status: number,
    readonly errors: readonly GraphQLError[],
  ) {}
}

export const refusal = (status: number, code: string, message: string, details: object = {}): Refusal =>
  new Refusal(status, [new GraphQLError(message, { extensions: { code, ...details } })]);

const [UNPARSED, INVALID] = ['GRAPHQL_PARSE_FAILED', 'GRAPHQL_VALIDATION_FAILED'];

export const beyond = (limit: string, max: number, message: string): Refusal =>
  refusal(400, INVALID, message, { limit, max });

function coded(errors: readonly GraphQLError[], code: string, details: object = {}): Refusal {
  for (const { extensions } of errors) Object.assign(extensions, { code, ...details });
  return new Refusal(400, errors);
}

function checkSize(
  schema: GraphQLSchema,
  limits: Limits,
  document: DocumentNode,
  ruler: Ruler,
): Refusal | undefined {
  const measures = document.definitions.filter(isExecutableDefinitionNode).map((each) => ruler.measure(each));
  if (ruler.cyclic) {
    // Only a fragment's duplicate, which the full validation refuses, could hide a cycle from this rule.
    const errors = validate(schema, document, [NoFragmentCyclesRule]);
    return errors.length > 0 ? coded(errors, INVALID) : refusal(400, INVALID, 'A fragment spreads itself.');
  }
  const depth = Math.max(...measures.map((measure) => measure.depth));
  if (depth > limits.depth)
    return beyond('DEPTH', limits.depth, `Query depth limit of ${limits.depth} exceeded, found ${depth}.`);
  if (measures.reduce((sum, { fields }) => sum + fields, 0) > limits.fields)
    return beyond(
      'FIELDS',
      limits.fields,
      `With its fragments written out, the document has more than ${limits.fields} fields.`,
    );
  if (measures.some(({ aliases }) => aliases > limits.aliases))
    return beyond('ALIASES', limits.aliases, `The operation has more than ${limits.aliases} aliases.`);
  if (countComparisons(document) > MAX_COMPARISONS)
    return beyond(
      'REPEATS',
      MAX_COMPARISONS,
      'The document asks for the same field in one place too often. Ask once.',
    );
  return undefined;
}

function describe(schema: GraphQLSchema, document: DocumentNode, ruler: Ruler): Operation[] {
  const fragments = fragmentsOf(document);
  const mutations = schema.getMutationType()?.getFields();
  const rootFields = (set: SelectionSetNode | undefined): string[] =>
    (set?.selections ?? []).flatMap((node) => {
      if (node.kind === Kind.FIELD) return node.name.value;
      return rootFields(
        (node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value))?.selectionSet,
      );
    });
  return document.definitions
    .filter((node) => node.kind === Kind.OPERATION_DEFINITION)
    .map((node) => {
      const fields = rootFields(node.selectionSet);
      const written = node.operation === OperationTypeNode.MUTATION ? fields : [];
      return {
        node,
        fields: [...new Set(fields)],
        signIns: written.filter((name) => mutations?.[name]?.extensions.guard === 'PUBLIC').length,
        highestCost: ruler.costOf(node),
      };
    });
}

/** Parses and validates. The limits come first, because validation takes more than linear time. */
export function checkDocument(
  schema: GraphQLSchema,
  limits: Limits,
  source: string,
  allowList?: AllowList,
): CheckedDocument | Refusal {
  try {
    const document = parse(source, { maxLexicalTokens: limits.tokens });
    const ruler = new Ruler(schema, document, () => Number.MAX_SAFE_INTEGER);
    const tooLarge = checkSize(schema, limits, document, ruler);
    if (tooLarge) return tooLarge;
    if (allowList?.allows(document) === false)
      return refusal(403, 'OPERATION_NOT_ALLOWED', 'This server runs only the operations on its allow-list.');
    const errors = validate(schema, document);
    if (errors.length > 0) return coded(errors, INVALID);
    const introspects = INTROSPECTION_FIELDS.some((name) => ruler.fieldNames.has(name));
    return { source, document, introspects, operations: describe(schema, document, ruler) };
  } catch (error) {
    // The stack runs out before the depth can be measured.
    if (error instanceof RangeError)
      return refusal(400, UNPARSED, 'Syntax Error: Query depth limit exceeded.', {
        limit: 'DEPTH',
        max: limits.depth,
      });
    if (!(error instanceof GraphQLError)) throw error;
    const long = error.message.endsWith('tokens. Parsing aborted.');
    return coded([error], UNPARSED, long ? { limit: 'TOKENS', max: limits.tokens } : {});
  }
}
