// graphql-js works out each field afresh, and chains promises through every object above one that waits. This plans
// a selection once, fills the result in place, and asks the guards once an object. A test holds the answers equal.
import {
  defaultFieldResolver,
  execute,
  getArgumentValues,
  isObjectType,
  locatedError,
  OperationTypeNode,
  responsePathAsArray,
  type ExecutionArgs,
  type ExecutionResult,
  type GraphQLAbstractType,
  type GraphQLError,
  type GraphQLObjectType,
  type ResponsePath,
} from 'graphql';
import { collectFields } from 'graphql/execution/collectFields.js';
import { buildExecutionContext, buildResolveInfo, type ExecutionContext } from 'graphql/execution/execute.js';
import type { ShieldContext } from '../../permissions/shield/protect.js';
import type { Guarded } from '../../permissions/shield/rules.js';
import { planBelow, planOf, type Plan, type Shape, type Step } from './plan.js';

type Holder = Record<string | number, unknown>;
type Source = Guarded & Holder;

/** A place in the result: `holder[key]`. */
interface Slot extends ResponsePath {
  readonly prev: Slot | undefined;
  holder: Holder;
  step: Step;
  shape: Shape;
}

function slotOf(prev: Slot | undefined, holder: Holder, step: Step): Slot {
  return { prev, key: step.key, typename: step.parent.name, holder, step, shape: step.shape };
}

const NO_ARGUMENTS = Object.freeze({});

const isPromise = (value: unknown): value is Promise<unknown> =>
  typeof (value as Promise<unknown> | null | undefined)?.then === 'function';

const nameOf = ({ parent, field }: Step): string => `${parent.name}.${field.name}`;

class Execution {
  private readonly errors: GraphQLError[] = [];
  /** Made null by an error. Undefined stands for the whole of `data`. */
  private readonly erased = new Set<Slot | undefined>();
  private waiting = 0;
  private finish: (() => void) | undefined;

  constructor(
    private readonly context: ExecutionContext,
    private readonly request: ShieldContext,
  ) {}

  async run(root: GraphQLObjectType): Promise<ExecutionResult> {
    const { schema, fragments, variableValues, operation, rootValue } = this.context;
    let plan: Plan;
    try {
      const selected = collectFields(schema, fragments, variableValues, root, operation.selectionSet);
      plan = planOf(this.context, root, selected);
    } catch (error) {
      // A directive of a root field has a bad argument.
      return { errors: [error as GraphQLError], data: null };
    }
    const data = Object.create(null) as Holder;
    const oneByOne = operation.operation === OperationTypeNode.MUTATION;
    for (const part of oneByOne ? plan.steps.map((step) => ({ ...plan, steps: [step] })) : [plan]) {
      this.fill(data, part, (rootValue ?? {}) as Source, undefined);
      if (this.waiting > 0) await new Promise<void>((resolve) => (this.finish = resolve));
      if (this.erased.has(undefined)) return { errors: this.errors, data: null };
    }
    return this.errors.length > 0 ? { errors: this.errors, data } : { data };
  }

  /** The rows of a list mostly share one resource, which never changes. */
  private isCleared(plan: Plan, resource: Guarded['resource']): boolean {
    const { clearances } = this.request;
    if (plan.clearedBy === clearances && plan.clearedFor === resource) return true;
    for (const rule of plan.rules) if (!clearances.allows(rule, resource)) return false;
    plan.clearedBy = clearances;
    plan.clearedFor = resource;
    return true;
  }

  private fill(holder: Holder, plan: Plan, source: Source, prev: Slot | undefined): void {
    const cleared = this.isCleared(plan, source.resource);
    for (const step of plan.steps) {
      const { key, shape } = step;
      const resolve = cleared ? step.cleared : step.guarded;
      // It keeps the key's place in the order, while the value is awaited.
      holder[key] = null;
      let slot: Slot | undefined;
      try {
        let value = resolve ? undefined : source[step.field.name];
        if (cleared && step.direct) value = step.direct(source, NO_ARGUMENTS, this.request);
        else if (resolve ?? typeof value === 'function')
          value = this.call(resolve, source, (slot = slotOf(prev, holder, step)));
        if (typeof value === shape.asItIs) holder[key] = value;
        else if (shape.leaf && value !== undefined && typeof value !== 'object')
          holder[key] = shape.leaf.serialize(value);
        else this.complete((slot ??= slotOf(prev, holder, step)), value);
      } catch (error) {
        this.fail(slot ?? slotOf(prev, holder, step), error);
        if (shape.required) return;
      }
    }
  }

  private call(resolve: Step['guarded'], source: Source, slot: Slot): unknown {
    const { field, nodes, parent } = slot.step;
    const args = field.args.length > 0 ? getArgumentValues(field, nodes[0], this.context.variableValues) : {};
    const info = buildResolveInfo(this.context, field, nodes, parent, slot);
    return (resolve ?? defaultFieldResolver)(source, args, this.request, info);
  }

  private complete(slot: Slot, value: unknown): void {
    const { leaf, item, abstract, object, required } = slot.shape;
    if (value == null) {
      if (required) throw new Error(`Cannot return null for non-nullable field ${nameOf(slot.step)}.`);
    } else if (isPromise(value)) {
      this.await(slot, value, (settled) => {
        this.complete(slot, settled);
      });
    } else if (value instanceof Error) throw value;
    else if (leaf) slot.holder[slot.key] = leaf.serialize(value);
    else if (item) this.completeList(slot, item, value);
    else if (abstract) this.completeAbstract(slot, abstract, value);
    else if (object) this.completeObject(slot, object, value);
  }

  private completeList(prev: Slot, shape: Shape, values: unknown): void {
    if (typeof values !== 'object') throw new Error(`${nameOf(prev.step)} did not give a list.`);
    const list: unknown[] = [];
    prev.holder[prev.key] = list;
    const holder = list as unknown as Holder;
    for (const value of values as Iterable<unknown>) {
      const slot = { prev, key: list.push(null) - 1, typename: undefined, holder, step: prev.step, shape };
      try {
        this.complete(slot, value);
      } catch (error) {
        this.fail(slot, error);
      }
    }
  }

  private completeAbstract(slot: Slot, abstract: GraphQLAbstractType, value: unknown): void {
    const { schema, typeResolver } = this.context;
    const { field, nodes, parent } = slot.step;
    const info = buildResolveInfo(this.context, field, nodes, parent, slot);
    const named = (abstract.resolveType ?? typeResolver)(value, this.request, info, abstract);
    this.await(slot, Promise.resolve(named), (name) => {
      const type = schema.getType(String(name));
      if (!isObjectType(type) || !schema.isSubType(abstract, type))
        throw new Error(`${nameOf(slot.step)} gave something that is no ${abstract.name}.`);
      this.completeObject(slot, type, value);
    });
  }

  private completeObject(slot: Slot, type: GraphQLObjectType, value: unknown): void {
    const plan = planBelow(this.context, slot.step, type);
    const result = (plan.bare ? Object.create(null) : {}) as Holder;
    slot.holder[slot.key] = result;
    this.fill(result, plan, value as Source, slot);
  }

  private await<T>(slot: Slot, promise: Promise<T>, use: (value: T) => void): void {
    const settle = (): void => {
      if (--this.waiting === 0) this.finish?.();
    };
    this.waiting++;
    promise.then(
      (value) => {
        try {
          if (!this.isErased(slot)) use(value);
        } catch (error) {
          this.fail(slot, error);
        }
        settle();
      },
      (error: unknown) => {
        this.fail(slot, error);
        settle();
      },
    );
  }

  /** The nearest place that may be null becomes so. */
  private fail(slot: Slot, error: unknown): void {
    if (this.isErased(slot)) return;
    this.errors.push(locatedError(error, slot.step.nodes, responsePathAsArray(slot)));
    let nullable: Slot | undefined = slot;
    while (nullable?.shape.required) nullable = nullable.prev;
    if (nullable) nullable.holder[nullable.key] = null;
    this.erased.add(nullable);
  }

  private isErased(slot: Slot | undefined): boolean {
    if (this.erased.size === 0) return false;
    return this.erased.has(slot) || (slot !== undefined && this.isErased(slot.prev));
  }
}

/** As graphql's `execute`, which it leaves a faulty request to. */
export async function executeOperation(
  args: ExecutionArgs & { contextValue: ShieldContext },
): Promise<ExecutionResult> {
  const context = buildExecutionContext(args);
  const root = 'schema' in context && args.schema.getRootType(context.operation.operation);
  return root ? new Execution(context, args.contextValue).run(root) : execute(args);
}
