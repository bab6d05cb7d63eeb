import type { TriggeredStep } from '../../domain/rules/evaluate-rule.js';
import type { ActionKind } from '../../domain/rules/model.js';
import type { ItemReference } from '../../domain/rules/references.js';
import type { RuleEffectEntity } from '../../entities/rules.js';
import { auditSubjectIds } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import { skippedResult, type ActionResult } from './action-result.js';
import type { ActiveRule } from './active-rules.js';
import { scheduleVisit } from './events.js';
import { InsertBuffer } from './inserts.js';
import { isInTargetGroup, type RuleLocation } from './locations.js';
import { sendRuleEmails } from './notify.js';
import { EVALUATION_ERROR_STEP, type RulePlan, type PlannedAction } from './plan.js';
import { closeQuery, raiseQuery } from './queries.js';
import { deleteEffect, upsertEffect } from './store.js';

/** An action that a rule took or skipped. */
export interface RuleActivity {
  rule: ActiveRule;
  location: RuleLocation;
  action: ActionKind | null;
  outcome: 'DONE' | 'SKIPPED';
  detail: string;
}

/**
 * Writes the `RULE_ACTION` audit entry for a result, and returns it as activity. A result without `detail` is not
 * recorded.
 */
export function recordActivity(
  tx: Transaction,
  rule: ActiveRule,
  location: RuleLocation,
  action: ActionKind | null,
  { done, detail }: ActionResult,
): RuleActivity[] {
  if (detail === undefined) return [];
  const outcome = done ? 'DONE' : 'SKIPPED';
  tx.audit({
    ...auditSubjectIds(location.form ?? location.event),
    type: 'RULE_ACTION',
    subjectId: rule.id,
    field: action,
    row: location.row,
    newValue: outcome,
    reason: detail,
  });
  return [{ rule, location, action, outcome, detail }];
}

function showOrHide(
  location: RuleLocation,
  { action }: TriggeredStep['step'],
  output: ItemReference,
): ActionResult {
  const itemOid = output.item.oid;
  const shown = action.kind === 'SHOW';
  const row = output.row ?? (isInTargetGroup(location, output) ? location.row : null);
  return {
    done: true,
    detail: `${shown ? 'Showed' : 'Hid'} ${itemOid}.`,
    display: { itemOid, row, shown, message: action.message || null },
  };
}

async function executeTask(
  tx: Transaction,
  rule: ActiveRule,
  { location, stepOrProblem, previousEffect }: PlannedAction,
  inserts: InsertBuffer,
): Promise<ActionResult> {
  if (typeof stepOrProblem === 'string') return skippedResult(stepOrProblem);
  const { step, value } = stepOrProblem;
  const { action, output } = step;
  if (!output) return sendRuleEmails(tx, location, rule.source, action);
  if (action.kind === 'QUERY')
    return raiseQuery(tx, location, action.message ?? '', previousEffect?.dataQueryId ?? null);
  if (!output.item) return scheduleVisit(tx, location, action, output, value);
  return action.kind === 'INSERT' ? inserts.add(location, output, value) : showOrHide(location, step, output);
}

/** Executes a plan: undoes the rule's obsolete effects, takes its actions, and stores their effects. */
export async function executePlan(
  tx: Transaction,
  rule: ActiveRule,
  { tasks, obsolete, touches }: RulePlan,
): Promise<RuleActivity[]> {
  const activity: RuleActivity[] = [];
  const inserts = new InsertBuffer(tx);
  for (const { location, effect } of obsolete) {
    const { holderId, ruleId, row, step, dataQueryId, display: previousDisplay } = effect;
    const result = await closeQuery(tx, location, dataQueryId);
    // If a lock prevents closing the query, the effect is kept so that a later run closes it.
    if (!result.done) continue;
    await deleteEffect(tx, { holderId, ruleId, row, step });
    activity.push(...recordActivity(tx, rule, location, 'QUERY', result));
    // Under an earlier design the step may have referred to another item, which readers of the activity may not be
    // allowed to know about. So this is recorded only if the step still exists.
    if (previousDisplay && location.assignment.steps.some(({ key }) => key === step)) {
      const detail = `No longer ${previousDisplay.shown ? 'shows' : 'hides'} ${previousDisplay.itemOid}.`;
      activity.push(
        ...recordActivity(tx, rule, location, previousDisplay.shown ? 'SHOW' : 'HIDE', {
          done: true,
          detail,
        }),
      );
    }
  }
  for (const task of tasks) {
    const { location, stepOrProblem, previousEffect } = task;
    const step = typeof stepOrProblem === 'string' ? undefined : stepOrProblem.step;
    const result = await executeTask(tx, rule, task, inserts);
    // A skipped action is retried on every run. The reason is part of its fingerprint, so that a retry that is
    // skipped for the same reason is not recorded again.
    const fingerprint = result.done ? task.fingerprint : `${task.fingerprint} ${String(result.detail)}`;
    if (fingerprint === previousEffect?.fingerprint) continue;
    const effect: RuleEffectEntity = {
      holderId: (location.form ?? location.event).id,
      ruleId: rule.id,
      row: location.row,
      step: step?.key ?? EVALUATION_ERROR_STEP,
      participantId: location.event.participantId,
      fingerprint,
      dataQueryId: result.dataQueryId ?? previousEffect?.dataQueryId ?? null,
      display: result.display ?? null,
    };
    await upsertEffect(tx, effect);
    activity.push(...recordActivity(tx, rule, location, step?.action.kind ?? null, result));
  }
  for (const { location, output } of touches) await inserts.touch(location, output);
  await inserts.commit();
  return activity;
}
