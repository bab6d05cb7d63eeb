import { randomUUID } from 'node:crypto';
import { violatesConstraint } from '../../database/statements.js';
import { invalidInput } from '../../errors.js';
import type { TableMapping } from '../../formats/tables/mapping.js';
import type { Step } from '../../formats/tables/steps.js';
import { columnKey, type TableFormat } from '../../formats/tables/table.js';
import { requiredName } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact } from '../core/transaction.js';
import { checkMapping, checkTexts } from '../imports/check-mapping.js';
import { insertTransformation } from './store.js';

const MAX_STEPS = 100;
const MAX_DECIMALS = 10;

export interface TransformationRequest {
  environmentId: string;
  name: string;
  steps?: Step[] | null;
  mapping: TableMapping;
  format?: TableFormat | null;
}

function stepProblem(step: Step, earlier: Step[]): string | undefined {
  const { recode, convert, pivot } = step;
  if (Object.values(step).filter(Boolean).length !== 1) return 'A step must be of exactly one kind.';
  if (recode && new Set(recode.codes.map(({ from }) => from.trim())).size < recode.codes.length)
    return 'A value is recoded twice.';
  if (convert && (convert.decimals < 0 || convert.decimals > MAX_DECIMALS))
    return `decimals must be between 0 and ${MAX_DECIMALS}.`;
  if (convert?.factor === 0) return 'factor must not be 0.';
  if (!pivot) return undefined;
  if (earlier.some((each) => each.pivot)) return 'A transformation can pivot only once.';
  const names = [...pivot.keyColumns, pivot.nameColumn, pivot.valueColumn].map(columnKey);
  if (pivot.keyColumns.length === 0 || new Set(names).size < names.length)
    return 'A pivot needs key columns, a name column and a value column that all differ.';
  return undefined;
}

/** Saves a transformation. It can never be changed, so it remains a record of how a file was read. */
export function createTransformation(
  caller: Caller,
  input: TransformationRequest,
): Promise<{ type: 'Transformation'; id: string }> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('TRANSFORMATION_RUN', environment.resource);
    const name = requiredName('name', input.name, 200);
    const { mapping } = input;
    const steps = input.steps ?? [];
    const format = input.format ?? {};
    if (steps.length > MAX_STEPS) throw invalidInput('INVALID', 'steps', `Give at most ${MAX_STEPS} steps.`);
    checkTexts(steps, ['steps']);
    for (const [index, step] of steps.entries()) {
      const problem = stepProblem(step, steps.slice(0, index));
      if (problem) throw invalidInput('INVALID', ['steps', index], problem);
    }
    checkMapping(await tx.loaders.environments.design(environment), mapping, format);

    const id = randomUUID();
    const definition = JSON.stringify({ format, steps, mapping });
    await insertTransformation(tx, { id, environmentId: environment.id, name, definition }).catch(
      (error: unknown) => {
        throw violatesConstraint(error, 'transformations_name')
          ? invalidInput('DUPLICATE', 'name', 'A transformation has this name already.')
          : error;
      },
    );
    const { studyId, environmentId } = environment;
    tx.audit({ type: 'TRANSFORMATION_CREATED', studyId, environmentId, subjectId: id, newValue: name });
    return { type: 'Transformation', id };
  });
}
