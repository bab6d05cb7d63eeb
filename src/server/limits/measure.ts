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
export interface Complexity {
  depth: number;
  aliases: number;
  fields: number;
  /**
   * The cost without the items of the selection's list fields. The parent field knows their length,
   * such as a page size.
   */
  cost: number;
  /** The cost of one item of each of the selection's list fields. */
  memberCost: number;
}

/** Returns a numeric variable's value, or a list variable's length. */
export type VariableSizeLookup = (variable: string) => number | undefined;

const ZERO: Complexity = { depth: 0, aliases: 0, fields: 0, cost: 0, memberCost: 0 };

/**
 * The extra cost of each record of a page, which is read from the database. Most other objects are
 * loaded with their parent.
 */
const ROW_COST = 10;
const ASSUMED_LIST_LENGTH = 5;
/** Lists that are known to be much shorter or longer than that. */
const KNOWN_LIST_LENGTHS = new Map([
  ['studies', 2],
  ['myStudies', 2],
  ['environments', 2],
  ['types', 500],
]);

export const fragmentsByName = ({ definitions }: DocumentNode): Map<string, FragmentDefinitionNode> =>
  new Map(
    definitions
      .filter((each) => each.kind === Kind.FRAGMENT_DEFINITION)
      .map((each) => [each.name.value, each]),
  );

function findField(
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
  private readonly measured = new Map<ExecutableDefinitionNode, Complexity | null>();

  constructor(
    private readonly schema: GraphQLSchema,
    document: DocumentNode,
    private readonly sizeOf: VariableSizeLookup,
  ) {
    this.fragments = fragmentsByName(document);
  }

  costOf(definition: ExecutableDefinitionNode): number {
    const { cost, memberCost } = this.measure(definition);
    return cost + ASSUMED_LIST_LENGTH * memberCost;
  }

  measure(definition: ExecutableDefinitionNode): Complexity {
    const cached = this.measured.get(definition);
    if (cached === null) this.cyclic = true;
    if (cached !== undefined) return cached ?? ZERO;
    this.measured.set(definition, null);
    const type =
      definition.kind === Kind.FRAGMENT_DEFINITION
        ? this.schema.getType(definition.typeCondition.name.value)
        : this.schema.getRootType(definition.operation);
    const measure = this.measureSelectionSet(definition.selectionSet, type ?? undefined);
    this.measured.set(definition, measure);
    return measure;
  }

  private measureSelectionSet(
    { selections }: SelectionSetNode,
    type: GraphQLNamedType | undefined,
  ): Complexity {
    const total = { ...ZERO };
    for (const selection of selections) {
      const part = this.measureSelection(selection, type);
      total.depth = Math.max(total.depth, part.depth);
      total.aliases += part.aliases;
      total.fields += part.fields + 1;
      total.cost += part.cost;
      total.memberCost += part.memberCost;
    }
    return total;
  }

  private measureSelection(node: SelectionNode, type: GraphQLNamedType | undefined): Complexity {
    if (node.kind === Kind.FIELD) return this.measureField(node, type);
    if (node.kind === Kind.INLINE_FRAGMENT)
      return this.measureSelectionSet(
        node.selectionSet,
        node.typeCondition ? this.schema.getType(node.typeCondition.name.value) : type,
      );
    const fragment = this.fragments.get(node.name.value);
    return fragment ? this.measure(fragment) : ZERO;
  }

  private measureField(node: FieldNode, parent: GraphQLNamedType | undefined): Complexity {
    const name = node.name.value;
    this.fieldNames.add(name);
    const field = findField(parent, name);
    const children = node.selectionSet
      ? this.measureSelectionSet(node.selectionSet, getNamedType(field?.type))
      : ZERO;
    const measure = {
      // graphql has a rule of its own for the depth of introspection.
      depth: name === '__schema' ? 1 : children.depth + 1,
      aliases: children.aliases + (node.alias ? 1 : 0),
      fields: children.fields,
      cost: 1,
      memberCost: 0,
    };
    if (!field || !node.selectionSet) return measure;

    const rows = this.pageSize(node, field);
    const objectCost = children.cost + ASSUMED_LIST_LENGTH * children.memberCost;
    const length = KNOWN_LIST_LENGTHS.get(name);
    if (!isListType(getNullableType(field.type)))
      measure.cost +=
        rows === undefined ? objectCost : children.cost + rows * (ROW_COST + children.memberCost);
    else if (rows !== undefined) measure.cost += rows * (ROW_COST + objectCost);
    else if (length !== undefined) measure.cost += length * objectCost;
    else measure.memberCost = objectCost;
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
    // The field's resolver rejects a size that is out of range, so it is only clamped here.
    return Math.max(0, Math.min(size ?? DEFAULT_PAGE_SIZE, name === 'first' ? MAX_PAGE_SIZE : Infinity));
  }
}
