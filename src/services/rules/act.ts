import type { ActionKind } from '../../domain/rules/model.js';
import type { ItemReference } from '../../domain/rules/references.js';
import type { Call } from '../../domain/rules/verdict.js';
import type { RuleEffectEntity } from '../../entities/rules.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import type { Rule } from './active-rules.js';
import { scheduleVisit } from './events.js';
import { Inserts } from './inserts.js';
import { notify } from './notify.js';
import { skipped, type Outcome } from './outcome.js';
import { sharesRows, type Place } from './places.js';
import { FAULT_STEP, type Plan, type Task } from './plan.js';
import { closeQuery, raiseQuery } from './queries.js';
import { deleteEffect, upsertEffect } from './store.js';

/** Something that a rule did, or could not do. */
export interface Activity {
  rule: Rule;
  place: Place;
  action: ActionKind | null;
  outcome: 'DONE' | 'SKIPPED';
  detail: string;
}

export function record(
  tx: Transaction,
  rule: Rule,
  place: Place,
  action: ActionKind | null,
  { done, detail }: Outcome,
): Activity[] {
  if (detail === undefined) return [];
  const outcome = done ? 'DONE' : 'SKIPPED';
  tx.audit({
    ...auditSubjectIds(place.form ?? place.event),
    type: 'RULE_ACTION',
    subjectId: rule.id,
    field: action,
    row: place.row,
    newValue: outcome,
    reason: detail,
  });
  return [{ rule, place, action, outcome, detail }];
}

function display(place: Place, { action }: Call['step'], output: ItemReference): Outcome {
  const [itemOid, shown] = [output.item.oid, action.kind === 'SHOW'];
  const row = output.row ?? (sharesRows(place, output) ? place.row : null);
  return {
    done: true,
    detail: `${shown ? 'Showed' : 'Hid'} ${itemOid}.`,
    display: { itemOid, row, shown, message: action.message || null },
  };
}

async function take(
  tx: Transaction,
  rule: Rule,
  { place, call, earlier }: Task,
  inserts: Inserts,
): Promise<Outcome> {
  if (typeof call === 'string') return skipped(call);
  const { step, value } = call;
  const { action, output } = step;
  if (!output) return notify(tx, place, rule.source, action);
  if (action.kind === 'QUERY')
    return raiseQuery(tx, place, action.message ?? '', earlier?.dataQueryId ?? null);
  if (!output.item) return scheduleVisit(tx, place, action, output, value);
  return action.kind === 'INSERT' ? inserts.add(place, output, value) : display(place, step, output);
}

export async function carryOut(
  tx: Transaction,
  rule: Rule,
  { tasks, lapsed, rewrites }: Plan,
): Promise<Activity[]> {
  const activity: Activity[] = [];
  const inserts = new Inserts(tx);
  for (const { place, effect } of lapsed) {
    const { holderId, ruleId, row, step, dataQueryId, display: was } = effect;
    const outcome = await closeQuery(tx, place, dataQueryId);
    // A query that a lock keeps open is closed by a later run.
    if (!outcome.done) continue;
    await deleteEffect(tx, { holderId, ruleId, row, step });
    activity.push(...record(tx, rule, place, 'QUERY', outcome));
    // Under an earlier design the step may have named another item, which the activity's readers may not know of.
    if (was && place.assignment.steps.some(({ key }) => key === step)) {
      const detail = `No longer ${was.shown ? 'shows' : 'hides'} ${was.itemOid}.`;
      activity.push(...record(tx, rule, place, was.shown ? 'SHOW' : 'HIDE', { done: true, detail }));
    }
  }
  for (const task of tasks) {
    const { place, call, earlier } = task;
    const step = typeof call === 'string' ? undefined : call.step;
    const outcome = await take(tx, rule, task, inserts);
    // What was skipped is tried again at each run, and recorded once for each reason.
    const fingerprint = outcome.done ? task.fingerprint : `${task.fingerprint} ${String(outcome.detail)}`;
    if (fingerprint === earlier?.fingerprint) continue;
    const effect: RuleEffectEntity = {
      holderId: (place.form ?? place.event).id,
      ruleId: rule.id,
      row: place.row,
      step: step?.key ?? FAULT_STEP,
      participantId: place.event.participantId,
      fingerprint,
      dataQueryId: outcome.dataQueryId ?? earlier?.dataQueryId ?? null,
      display: outcome.display ?? null,
    };
    await upsertEffect(tx, effect);
    activity.push(...record(tx, rule, place, step?.action.kind ?? null, outcome));
  }
  for (const { place, output } of rewrites) await inserts.rewrite(place, output);
  await inserts.commit();
  return activity;
}
