import {
  getNamedType,
  getNullableType,
  isInterfaceType,
  isListType,
  isObjectType,
  Kind,
  SchemaMetaFieldDef,
  TypeMetaFieldDef,
  type DocumentNode,
  type ExecutableDefinitionNode,
  type FieldNode,
  type FragmentDefinitionNode,
  type GraphQLField,
  type GraphQLNamedType,
  type GraphQLSchema,
  type SelectionNode,
  type SelectionSetNode,
} from 'graphql';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../../loaders/core/paging.js';

/** The size of a selection, with its fragments written out. */
export interface Measure {
  depth: number;
  aliases: number;
  fields: number;
  /** Of all but the members of its own lists, whose length only the field above knows. */
  cost: number;
  /** Of one member of each of its own lists. */
  memberCost: number;
}

/** A variable's value, or the length of its list. */
export type SizeOf = (variable: string) => number | undefined;

const NOTHING: Measure = { depth: 0, aliases: 0, fields: 0, cost: 0, memberCost: 0 };

/** A page's record is read from the database. Most other objects come with their parent. */
const ROW_COST = 10;
const LIST_LENGTH = 5;
/** Lists that are known to be much shorter or longer than that. */
const LENGTHS = new Map([
  ['studies', 2],
  ['myStudies', 2],
  ['environments', 2],
  ['types', 500],
]);

export const fragmentsOf = ({ definitions }: DocumentNode): Map<string, FragmentDefinitionNode> =>
  new Map(
    definitions
      .filter((each) => each.kind === Kind.FRAGMENT_DEFINITION)
      .map((each) => [each.name.value, each]),
  );

function fieldOf(
  type: GraphQLNamedType | undefined,
  name: string,
): GraphQLField<unknown, unknown> | undefined {
  if (name === '__schema') return SchemaMetaFieldDef;
  if (name === '__type') return TypeMetaFieldDef;
  return isObjectType(type) || isInterfaceType(type) ? type.getFields()[name] : undefined;
}

/** Measures a document, valid or not, in one pass: each fragment is measured once, however often it is spread. */
export class ComplexityAnalyzer {
  /** Whether a fragment spreads itself. The measures are then too low. */
  cyclic = false;
  readonly fieldNames = new Set<string>();
  private readonly fragments: Map<string, FragmentDefinitionNode>;
  private readonly measured = new Map<ExecutableDefinitionNode, Measure | null>();

  constructor(
    private readonly schema: GraphQLSchema,
    document: DocumentNode,
    private readonly sizeOf: SizeOf,
  ) {
    this.fragments = fragmentsOf(document);
  }

  costOf(definition: ExecutableDefinitionNode): number {
    const { cost, memberCost } = this.measure(definition);
    return cost + LIST_LENGTH * memberCost;
  }

  measure(definition: ExecutableDefinitionNode): Measure {
    const known = this.measured.get(definition);
    if (known === null) this.cyclic = true;
    if (known !== undefined) return known ?? NOTHING;
    this.measured.set(definition, null);
    const type =
      definition.kind === Kind.FRAGMENT_DEFINITION
        ? this.schema.getType(definition.typeCondition.name.value)
        : this.schema.getRootType(definition.operation);
    const measure = this.set(definition.selectionSet, type ?? undefined);
    this.measured.set(definition, measure);
    return measure;
  }

  private set({ selections }: SelectionSetNode, type: GraphQLNamedType | undefined): Measure {
    const total = { ...NOTHING };
    for (const selection of selections) {
      const part = this.selection(selection, type);
      total.depth = Math.max(total.depth, part.depth);
      total.aliases += part.aliases;
      total.fields += part.fields + 1;
      total.cost += part.cost;
      total.memberCost += part.memberCost;
    }
    return total;
  }

  private selection(node: SelectionNode, type: GraphQLNamedType | undefined): Measure {
    if (node.kind === Kind.FIELD) return this.field(node, type);
    if (node.kind === Kind.INLINE_FRAGMENT)
      return this.set(
        node.selectionSet,
        node.typeCondition ? this.schema.getType(node.typeCondition.name.value) : type,
      );
    const fragment = this.fragments.get(node.name.value);
    return fragment ? this.measure(fragment) : NOTHING;
  }

  private field(node: FieldNode, parent: GraphQLNamedType | undefined): Measure {
    const name = node.name.value;
    this.fieldNames.add(name);
    const field = fieldOf(parent, name);
    const below = node.selectionSet ? this.set(node.selectionSet, getNamedType(field?.type)) : NOTHING;
    const measure = {
      // graphql has a rule of its own for the depth of introspection.
      depth: name === '__schema' ? 1 : below.depth + 1,
      aliases: below.aliases + (node.alias ? 1 : 0),
      fields: below.fields,
      cost: 1,
      memberCost: 0,
    };
    if (!field || !node.selectionSet) return measure;

    const rows = this.pageSize(node, field);
    const object = below.cost + LIST_LENGTH * below.memberCost;
    const length = LENGTHS.get(name);
    if (!isListType(getNullableType(field.type)))
      measure.cost += rows === undefined ? object : below.cost + rows * (ROW_COST + below.memberCost);
    else if (rows !== undefined) measure.cost += rows * (ROW_COST + object);
    else if (length !== undefined) measure.cost += length * object;
    else measure.memberCost = object;
    return measure;
  }

  private pageSize(node: FieldNode, { args }: GraphQLField<unknown, unknown>): number | undefined {
    const name = args.find((each) => each.name === 'first' || each.name === 'representations')?.name;
    if (name === undefined) return undefined;
    const value = node.arguments?.find((each) => each.name.value === name)?.value;
    let size: number | undefined;
    if (value?.kind === Kind.VARIABLE) size = this.sizeOf(value.name.value);
    else if (value?.kind === Kind.INT) size = Number(value.value);
    else if (value?.kind === Kind.LIST) size = value.values.length;
    // A size out of range is the field's to refuse.
    return Math.max(0, Math.min(size ?? DEFAULT_PAGE_SIZE, name === 'first' ? MAX_PAGE_SIZE : Infinity));
  }
}
