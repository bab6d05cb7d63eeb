import { Kind, parse, print, stripIgnoredCharacters, type DocumentNode } from 'graphql';
import { PAGE_OPERATIONS } from '../pages/operations.js';
import type { ListedOperation } from '../settings.js';

/** Clients and manifests differ in white space, and in the order of their fragments. */
const canonicalText = ({ definitions }: DocumentNode): string =>
  definitions
    .map((definition) => stripIgnoredCharacters(print(definition)))
    .sort()
    .join('\n');

export const INTROSPECTION_FIELDS = ['__schema', '__type', '_service'];

const isIntrospectionOnly = ({ definitions }: DocumentNode): boolean =>
  definitions.every(
    (definition) =>
      definition.kind !== Kind.OPERATION_DEFINITION ||
      definition.selectionSet.selections.every(
        (selection) => selection.kind === Kind.FIELD && INTROSPECTION_FIELDS.includes(selection.name.value),
      ),
  );

/**
 * The operations that may run: those that the operator lists, those of the built-in pages, and
 * introspection.
 */
export class AllowList {
  private readonly sources: Map<string, string>;
  private readonly documents: Set<string>;

  constructor(operations: readonly ListedOperation[]) {
    this.sources = new Map(operations.map(({ id, source }) => [id, source]));
    const sources = [...operations.map(({ source }) => source), ...PAGE_OPERATIONS];
    this.documents = new Set(sources.map((source) => canonicalText(parse(source))));
  }

  sourceOf(id: string): string | undefined {
    return this.sources.get(id);
  }

  allows(document: DocumentNode): boolean {
    return isIntrospectionOnly(document) || this.documents.has(canonicalText(document));
  }
}
