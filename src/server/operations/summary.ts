import {
  Kind,
  OperationTypeNode,
  type DocumentNode,
  type GraphQLSchema,
  type OperationDefinitionNode,
  type SelectionSetNode,
} from 'graphql';
import { fragmentsByName, ComplexityAnalyzer } from '../limits/measure.js';
import { INTROSPECTION_FIELDS } from './allow-list.js';

export interface OperationSummary {
  /** The schema's names of its root fields. Unlike an alias or the operation's name, they are safe to log. */
  fields: string[];
  /** How many of its mutations need no sign-in. Each of them may check a password. */
  signIns: number;
  /** Its cost with the largest page sizes and lists that variables could give. */
  highestCost: number;
}

export interface DocumentSummary {
  introspects: boolean;
  operations: Map<OperationDefinitionNode, OperationSummary>;
}

/** What the per-request checks need to know about a valid document. */
export function summarize(schema: GraphQLSchema, document: DocumentNode): DocumentSummary {
  const analyzer = new ComplexityAnalyzer(schema, document, () => Number.MAX_SAFE_INTEGER);
  const fragments = fragmentsByName(document);
  const mutations = schema.getMutationType()?.getFields();

  const rootFields = (set: SelectionSetNode | undefined): string[] =>
    (set?.selections ?? []).flatMap((node) => {
      if (node.kind === Kind.FIELD) return node.name.value;
      const fragment = node.kind === Kind.INLINE_FRAGMENT ? node : fragments.get(node.name.value);
      return rootFields(fragment?.selectionSet);
    });

  const operations: DocumentSummary['operations'] = new Map();
  for (const node of document.definitions) {
    if (node.kind !== Kind.OPERATION_DEFINITION) continue;
    const fields = rootFields(node.selectionSet);
    const mutationFields = node.operation === OperationTypeNode.MUTATION ? fields : [];
    operations.set(node, {
      fields: [...new Set(fields)],
      signIns: mutationFields.filter((name) => mutations?.[name]?.extensions.guard === 'PUBLIC').length,
      highestCost: analyzer.costOf(node),
    });
  }
  return { operations, introspects: INTROSPECTION_FIELDS.some((name) => analyzer.fieldNames.has(name)) };
}
