// A faster replacement for graphql-js's `execute`, which analyses each field again for every object
// and chains promises through all ancestors of an async field. This executor plans each selection
// set once, writes the result in place, and checks the guards once per object. executor.test.ts
// checks that both return the same responses.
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
import type { GuardedObject } from '../../permissions/shield/rules.js';
import { getChildPlan, buildPlan, type SelectionPlan, type OutputShape, type FieldPlan } from './plan.js';

type ResultContainer = Record<string | number, unknown>;
type SourceObject = GuardedObject & ResultContainer;

/** A location in the response. Its value is `container[key]`. */
interface ResultLocation extends ResponsePath {
  readonly prev: ResultLocation | undefined;
  container: ResultContainer;
  fieldPlan: FieldPlan;
  shape: OutputShape;
}

function fieldLocation(
  prev: ResultLocation | undefined,
  container: ResultContainer,
  fieldPlan: FieldPlan,
): ResultLocation {
  return {
    prev,
    key: fieldPlan.key,
    typename: fieldPlan.parent.name,
    container,
    fieldPlan,
    shape: fieldPlan.shape,
  };
}

const NO_ARGUMENTS = Object.freeze({});

const isPromise = (value: unknown): value is Promise<unknown> =>
  typeof (value as Promise<unknown> | null | undefined)?.then === 'function';

const fieldCoordinate = ({ parent, field }: FieldPlan): string => `${parent.name}.${field.name}`;

class Execution {
  private readonly errors: GraphQLError[] = [];
  /** The locations that an error has set to null. Undefined stands for the whole of `data`. */
  private readonly nulled = new Set<ResultLocation | undefined>();
  private pendingCount = 0;
  private onIdle: (() => void) | undefined;

  constructor(
    private readonly context: ExecutionContext,
    private readonly request: ShieldContext,
  ) {}

  async run(root: GraphQLObjectType): Promise<ExecutionResult> {
    const { schema, fragments, variableValues, operation, rootValue } = this.context;
    let plan: SelectionPlan;
    try {
      const selected = collectFields(schema, fragments, variableValues, root, operation.selectionSet);
      plan = buildPlan(this.context, root, selected);
    } catch (error) {
      // A directive of a root field has a bad argument.
      return { errors: [error as GraphQLError], data: null };
    }
    const data = Object.create(null) as ResultContainer;
    const serial = operation.operation === OperationTypeNode.MUTATION;
    for (const part of serial
      ? plan.fieldPlans.map((fieldPlan) => ({ ...plan, fieldPlans: [fieldPlan] }))
      : [plan]) {
      this.executeFields(data, part, (rootValue ?? {}) as SourceObject, undefined);
      if (this.pendingCount > 0) await new Promise<void>((resolve) => (this.onIdle = resolve));
      if (this.nulled.has(undefined)) return { errors: this.errors, data: null };
    }
    return this.errors.length > 0 ? { errors: this.errors, data } : { data };
  }

  /**
   * Whether every rule of the plan is known to allow the resource. The last success is cached,
   * because the rows of a list usually share one immutable resource.
   */
  private areRulesAllowed(plan: SelectionPlan, resource: GuardedObject['resource']): boolean {
    const { ruleDecisions } = this.request;
    if (plan.lastAllowedCache === ruleDecisions && plan.lastAllowedResource === resource) return true;
    for (const rule of plan.rules) if (!ruleDecisions.allows(rule, resource)) return false;
    plan.lastAllowedCache = ruleDecisions;
    plan.lastAllowedResource = resource;
    return true;
  }

  private executeFields(
    container: ResultContainer,
    plan: SelectionPlan,
    source: SourceObject,
    prev: ResultLocation | undefined,
  ): void {
    const allowed = this.areRulesAllowed(plan, source.resource);
    for (const fieldPlan of plan.fieldPlans) {
      const { key, shape } = fieldPlan;
      const resolve = allowed ? fieldPlan.unguardedResolver : fieldPlan.guardedResolver;
      // The placeholder keeps the keys in selection order while the value is awaited.
      container[key] = null;
      let location: ResultLocation | undefined;
      try {
        let value = resolve ? undefined : source[fieldPlan.field.name];
        if (allowed && fieldPlan.directResolver)
          value = fieldPlan.directResolver(source, NO_ARGUMENTS, this.request);
        else if (resolve ?? typeof value === 'function')
          value = this.callResolver(resolve, source, (location = fieldLocation(prev, container, fieldPlan)));
        if (typeof value === shape.passThroughType) container[key] = value;
        else if (shape.leaf && value !== undefined && typeof value !== 'object')
          container[key] = shape.leaf.serialize(value);
        else this.complete((location ??= fieldLocation(prev, container, fieldPlan)), value);
      } catch (error) {
        this.handleError(location ?? fieldLocation(prev, container, fieldPlan), error);
        if (shape.required) return;
      }
    }
  }

  private callResolver(
    resolve: FieldPlan['guardedResolver'],
    source: SourceObject,
    location: ResultLocation,
  ): unknown {
    const { field, nodes, parent } = location.fieldPlan;
    const args = field.args.length > 0 ? getArgumentValues(field, nodes[0], this.context.variableValues) : {};
    const info = buildResolveInfo(this.context, field, nodes, parent, location);
    return (resolve ?? defaultFieldResolver)(source, args, this.request, info);
  }

  private complete(location: ResultLocation, value: unknown): void {
    const { leaf, item, abstract, object, required } = location.shape;
    if (value == null) {
      if (required)
        throw new Error(`Cannot return null for non-nullable field ${fieldCoordinate(location.fieldPlan)}.`);
    } else if (isPromise(value)) {
      this.whenResolved(location, value, (settled) => {
        this.complete(location, settled);
      });
    } else if (value instanceof Error) throw value;
    else if (leaf) location.container[location.key] = leaf.serialize(value);
    else if (item) this.completeList(location, item, value);
    else if (abstract) this.completeAbstract(location, abstract, value);
    else if (object) this.completeObject(location, object, value);
  }

  private completeList(prev: ResultLocation, shape: OutputShape, values: unknown): void {
    if (typeof values !== 'object')
      throw new Error(`${fieldCoordinate(prev.fieldPlan)} did not give a list.`);
    const list: unknown[] = [];
    prev.container[prev.key] = list;
    const container = list as unknown as ResultContainer;
    for (const value of values as Iterable<unknown>) {
      const location = {
        prev,
        key: list.push(null) - 1,
        typename: undefined,
        container,
        fieldPlan: prev.fieldPlan,
        shape,
      };
      try {
        this.complete(location, value);
      } catch (error) {
        this.handleError(location, error);
      }
    }
  }

  private completeAbstract(location: ResultLocation, abstract: GraphQLAbstractType, value: unknown): void {
    const { schema, typeResolver } = this.context;
    const { field, nodes, parent } = location.fieldPlan;
    const info = buildResolveInfo(this.context, field, nodes, parent, location);
    const typeName = (abstract.resolveType ?? typeResolver)(value, this.request, info, abstract);
    this.whenResolved(location, Promise.resolve(typeName), (name) => {
      const type = schema.getType(String(name));
      if (!isObjectType(type) || !schema.isSubType(abstract, type))
        throw new Error(`${fieldCoordinate(location.fieldPlan)} gave something that is no ${abstract.name}.`);
      this.completeObject(location, type, value);
    });
  }

  private completeObject(location: ResultLocation, type: GraphQLObjectType, value: unknown): void {
    const plan = getChildPlan(this.context, location.fieldPlan, type);
    const result = (plan.needsNullPrototype ? Object.create(null) : {}) as ResultContainer;
    location.container[location.key] = result;
    this.executeFields(result, plan, value as SourceObject, location);
  }

  private whenResolved<T>(location: ResultLocation, promise: Promise<T>, onValue: (value: T) => void): void {
    const markSettled = (): void => {
      if (--this.pendingCount === 0) this.onIdle?.();
    };
    this.pendingCount++;
    promise.then(
      (value) => {
        try {
          if (!this.isNulled(location)) onValue(value);
        } catch (error) {
          this.handleError(location, error);
        }
        markSettled();
      },
      (error: unknown) => {
        this.handleError(location, error);
        markSettled();
      },
    );
  }

  /** Records the error, and sets the nearest nullable location to null. */
  private handleError(location: ResultLocation, error: unknown): void {
    if (this.isNulled(location)) return;
    this.errors.push(locatedError(error, location.fieldPlan.nodes, responsePathAsArray(location)));
    let nullable: ResultLocation | undefined = location;
    while (nullable?.shape.required) nullable = nullable.prev;
    if (nullable) nullable.container[nullable.key] = null;
    this.nulled.add(nullable);
  }

  private isNulled(location: ResultLocation | undefined): boolean {
    if (this.nulled.size === 0) return false;
    return this.nulled.has(location) || (location !== undefined && this.isNulled(location.prev));
  }
}

/**
 * Executes an operation like graphql-js's `execute`, and delegates to it if the request is invalid.
 */
export async function executeOperation(
  args: ExecutionArgs & { contextValue: ShieldContext },
): Promise<ExecutionResult> {
  const context = buildExecutionContext(args);
  const root = 'schema' in context && args.schema.getRootType(context.operation.operation);
  return root ? new Execution(context, args.contextValue).run(root) : execute(args);
}
