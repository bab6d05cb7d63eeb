import {
  defaultFieldResolver,
  getNamedType,
  Kind,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  type SelectionNode,
} from 'graphql';
import { guardedFields } from '../../permissions/shield/guard.js';
import type { Context } from '../core/context.js';
import { RECORDED_FIELDS } from './recorded-fields.js';

type Resolve = GraphQLFieldResolver<never, Context, never>;

/** The types that hold an item's value, or text that can quote one. A page of them counts too. */
const VALUE_TYPES = new Set([
  'AuditEntry',
  'Coding',
  'DataQueryEntry',
  'DatasetCell',
  'DatasetRow',
  'ImportEntry',
  'ItemValue',
  'ItemVerification',
  'Note',
  'PreviewRow',
  'PreviewValue',
  'ReviewTableRow',
  'RuleActivity',
  'RuleTest',
  'RuleTestAction',
  'RuleTestReading',
  'TableCell',
]);

/** An event's notes are about its dates, which have no tags. */
const UNTAGGED_FIELDS = new Set(['Event.notes']);

const RECORDED_NAMES = new Set(Object.keys(RECORDED_FIELDS).map((coordinate) => coordinate.split('.')[1]));

const holdsValues = (typeName: string): boolean =>
  VALUE_TYPES.has(typeName.replace(/(Connection|Edge)$/, ''));

/** By name alone, which can only err towards recording. */
function selectsValues({ fieldNodes, fragments }: GraphQLResolveInfo): boolean {
  const pending = new Set<SelectionNode>(
    fieldNodes.flatMap(({ selectionSet }) => selectionSet?.selections ?? []),
  );
  for (const node of pending) {
    if (node.kind === Kind.FIELD && RECORDED_NAMES.has(node.name.value)) return true;
    const holder = node.kind === Kind.FRAGMENT_SPREAD ? fragments[node.name.value] : node;
    for (const inner of holder?.selectionSet?.selections ?? []) pending.add(inner);
  }
  return false;
}

/** The result waits for its record. A field that fails or gives null has shown nothing. */
const recording =
  (resolve: Resolve, record: (typeof RECORDED_FIELDS)[string]): Resolve =>
  (parent, args, context, info) => {
    const result = resolve(parent, args, context, info);
    if (!context.reads.active) return result;
    return Promise.resolve(result).then(async (value) => {
      if (value != null) await record({ parent, args, context, selectsValues: () => selectsValues(info) });
      return value;
    });
  };

/**
 * Makes each field that leads to values record reads under sealed tags. It throws for such a field that
 * `RECORDED_FIELDS` lacks, which keeps the server from starting.
 */
export function recordReads(schema: GraphQLSchema): void {
  const unrecorded: string[] = [];
  for (const { typeName, coordinate, field } of guardedFields(schema)) {
    const record = RECORDED_FIELDS[coordinate];
    if (record) {
      const { resolve = defaultFieldResolver, subscribe } = field;
      Object.assign(field, {
        resolve: recording(resolve, record),
        ...(subscribe && { subscribe: recording(subscribe, record) }),
      });
    } else if (
      holdsValues(getNamedType(field.type).name) &&
      !holdsValues(typeName) &&
      !UNTAGGED_FIELDS.has(coordinate)
    )
      unrecorded.push(coordinate);
  }
  if (unrecorded.length > 0)
    throw new Error(
      `These fields show values, and need an entry in RECORDED_FIELDS: ${unrecorded.join(', ')}.`,
    );
}
