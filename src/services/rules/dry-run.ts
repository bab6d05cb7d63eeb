// Evaluates a rule, and does nothing that it calls for.
import { inputsOf, tagsOfAll, type Assignment, type BoundRule } from '../../domain/rules/bind.js';
import { RuleFault, type ActionKind } from '../../domain/rules/model.js';
import { nameOf } from '../../domain/rules/references.js';
import { judge } from '../../domain/rules/verdict.js';
import { parseValue } from '../../domain/values.js';
import { ApiError, notFound } from '../../errors.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { RuleRecord } from '../../loaders/studies/rules.js';
import type { Access } from '../../permissions/access.js';
import { withTags, type Resource } from '../../permissions/resource.js';
import { holdersOf, inputsFrom, placesIn, textsAt, todayAt } from './places.js';

export interface TestRequest {
  participantId?: string | null;
  values?: { path: string; value?: string | null }[] | null;
}

export interface TestRecord {
  event?: EventRecord;
  form?: FormRecord | null;
  row?: number;
  result: boolean | null;
  fault: string | undefined;
  inputs: { path: string; value: string | null; resource: Resource }[];
  actions: { kind: ActionKind; destination: string | undefined; value: string | null; resource: Resource }[];
  resource: Resource;
}

const badInput = (message: string): ApiError => new ApiError('BAD_USER_INPUT', message);

function evaluate(
  rule: BoundRule,
  assignment: Assignment,
  texts: ReadonlyMap<string, string | null>,
  { timeZone = null, resource }: { timeZone?: string | null; resource: Resource },
): TestRecord {
  const { result, calls, fault } = judge(rule, assignment, inputsFrom(assignment, texts, todayAt(timeZone)));
  return {
    result,
    fault,
    inputs: [...assignment.references.keys()].map((path) => ({
      path,
      value: texts.get(path) || null,
      resource,
    })),
    actions: calls.map(({ step: { action, output }, value }) => ({
      kind: action.kind,
      destination: output && nameOf(output),
      value: value || null,
      resource,
    })),
    resource,
  };
}

function madeUp({ references }: Assignment, values: TestRequest['values']): Map<string, string> {
  return new Map(
    values?.map(({ path, value = null }) => {
      const reference = references.get(path);
      if (!reference)
        throw badInput(`The rule does not read "${path}". It reads: ${[...references.keys()].join(', ')}.`);
      const parsed = parseValue(
        reference.item ?? { dataType: reference.property === 'STATUS' ? 'TEXT' : 'DATE' },
        value,
      );
      if (parsed.fault !== undefined) throw badInput(`${path} ${parsed.fault}.`);
      return [path, parsed.value ?? ''];
    }),
  );
}

export async function testRule(
  { access, loaders }: { access: Access; loaders: Loaders },
  record: RuleRecord,
  { participantId, values }: TestRequest,
): Promise<TestRecord[]> {
  const rule = await loaders.rules.bound(record);
  if (rule instanceof RuleFault) throw badInput(rule.message);
  if (participantId == null)
    return rule.assignments.slice(0, 1).map((each) => evaluate(rule, each, madeUp(each, values), record));
  if (values) throw badInput('Give a participant or values, not both.');

  const participant = await loaders.require('Participant', participantId);
  if (participant.environmentId !== record.environmentId) throw notFound('Participant');
  access.require('RULE_TEST', participant.resource);
  access.require('EVENT_VIEW', participant.resource);
  access.require('FORM_READ', withTags(participant.resource, tagsOfAll(inputsOf(rule))));
  const tests: TestRecord[] = [];
  for (const assignment of rule.assignments) {
    for (const holder of await holdersOf(loaders, participant, assignment)) {
      for (const place of await placesIn(loaders, holder))
        tests.push({ ...place, ...evaluate(rule, assignment, await textsAt(loaders, place), participant) });
    }
  }
  return tests;
}
