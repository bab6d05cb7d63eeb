// Rules read the whole casebook, whoever triggered them. This is safe because their effects are as restricted as
// their inputs.
import sql from 'sql-template-tag';
import type { Phase } from '../../domain/rules/model.js';
import type { RuleEffectEntity } from '../../entities/rules.js';
import { codeOf } from '../../errors.js';
import { groupBy } from '../../loaders/core/batch.js';
import { OPERATOR } from '../../permissions/principal.js';
import type { Transaction } from '../core/transaction.js';
import { recordMailRecipients } from '../sealed-reads/rule-mail.js';
import { skippedResult } from './action-result.js';
import { loadBoundRules, type ActiveRule } from './active-rules.js';
import { executePlan, recordActivity, type RuleActivity } from './execute.js';
import { loadTargetRecords, findReferencedRecords, type TargetRecord } from './locations.js';
import { addToPlan, type RulePlan } from './plan.js';
import { changeKey, IMPORTED, triggersIn, type Trigger } from './triggers.js';

const MAX_ROUNDS = 10;

/** Maps each change key to those who made the change: a rule's ID, or null for the original write. */
type ChangeAuthors = Map<string, Set<string | null>>;

interface RunOptions {
  participantId: string;
  /** Omitted for data entry, where the phase follows from the form's status. */
  phase?: Phase | undefined;
  triggers?: Trigger[];
  /** Selected rules run wherever they apply, even without a trigger. */
  isSelected?: (rule: ActiveRule) => boolean;
}

function addChanges(changes: ChangeAuthors, triggers: Trigger[], author: string | null): ChangeAuthors {
  for (const { key } of triggers)
    changes.set(key, (changes.get(key) ?? new Set<string | null>()).add(author));
  return changes;
}

/** Whether one of the rule's inputs changed. Its own changes do not count, so a rule never triggers itself. */
async function hasChangedInput(
  tx: Transaction,
  rule: ActiveRule,
  targetRecord: TargetRecord,
  changes: ChangeAuthors,
): Promise<boolean> {
  for (const input of targetRecord.assignment.inputs) {
    const { event, form } = await findReferencedRecords(tx.loaders, targetRecord, input);
    if (!event) continue;
    const { id } = form ?? event;
    const keys = [event.id, id, changeKey(id, input.item ? input.item.oid : input.property)];
    if (keys.some((key) => [...(changes.get(key) ?? [])].some((author) => author !== rule.id))) return true;
  }
  return false;
}

async function loadTriggeredTargets(
  tx: Transaction,
  participantId: string,
  rule: ActiveRule,
  changes: ChangeAuthors | 'all',
): Promise<TargetRecord[]> {
  const participant = await tx.loaders.requireById('Participant', participantId);
  const due: TargetRecord[] = [];
  for (const assignment of rule.assignments) {
    for (const targetRecord of await loadTargetRecords(tx.loaders, participant, assignment)) {
      if (changes === 'all' || (await hasChangedInput(tx, rule, targetRecord, changes)))
        due.push(targetRecord);
    }
  }
  return due;
}

const entryPhase = ({ form }: TargetRecord, written: ChangeAuthors): Phase =>
  form?.status === 'COMPLETE' && !written.has(form.id) ? 'AdministrativeDataEntry' : 'InitialDataEntry';

/** Executes a plan under a savepoint. An error rolls back only this rule's work, and the original write is kept. */
async function executeWithSavepoint(
  tx: Transaction,
  rule: ActiveRule,
  targetRecord: TargetRecord,
  plan: RulePlan,
): Promise<RuleActivity[]> {
  if (plan.tasks.length + plan.obsolete.length + plan.touches.length === 0) return [];
  try {
    return await tx.withSavepoint(() => executePlan(tx, rule, plan));
  } catch (error) {
    tx.runtime.onRuleError(error, rule.id);
    // Only the error's code is recorded, because its message can contain clinical values.
    const detail = `The rule failed, and what it had done was undone (${codeOf(error) ?? 'internal error'}).`;
    return recordActivity(tx, rule, { ...targetRecord, row: 1 }, null, skippedResult(detail));
  }
}

/**
 * Runs rules on one casebook, and then the rules that their changes trigger. The caller must hold the participant's
 * lock.
 */
export async function runRules(caller: Transaction, options: RunOptions): Promise<RuleActivity[]> {
  const { participantId, phase, triggers = [], isSelected } = options;
  const tx = caller.withPrincipal(OPERATOR);
  const participant = await tx.loaders.requireById('Participant', participantId);
  const rules = participant.removed ? [] : await loadBoundRules(tx, participant);
  await recordMailRecipients(tx, participant, rules);
  const written = addChanges(new Map(), triggers, null);
  const activity: RuleActivity[][] = [];

  let changes = written;
  for (let round = 1; round === 1 || changes.size > 0; round++) {
    const next: ChangeAuthors = new Map();
    let effects: RuleEffectEntity[] | undefined;
    for (const rule of rules) {
      const targetRecords = await loadTriggeredTargets(
        tx,
        participantId,
        rule,
        round === 1 && isSelected?.(rule) ? 'all' : changes,
      );
      const [first] = targetRecords;
      if (!first) continue;
      tx.actor = { kind: 'RULE', id: rule.id, name: rule.source.oid };
      if (round > MAX_ROUNDS) {
        const stop = skippedResult(`Rules set each other off ${MAX_ROUNDS} times, and were stopped.`);
        activity.push(recordActivity(tx, rule, { ...first, row: 1 }, null, stop));
        continue;
      }
      effects ??= await tx.query<RuleEffectEntity>(
        sql`SELECT * FROM rule_effects WHERE participant_id = ${participantId}`,
      );
      const plan: RulePlan = { tasks: [], obsolete: [], touches: [] };
      for (const targetRecord of targetRecords)
        await addToPlan(tx, plan, rule, {
          targetRecord,
          phase: phase ?? entryPhase(targetRecord, written),
          effects,
        });
      const entryCountBefore = tx.pendingEntryCount;
      activity.push(await executeWithSavepoint(tx, rule, first, plan));
      addChanges(next, triggersIn(tx.entriesSince(entryCountBefore)), rule.id);
    }
    changes = next;
  }
  await tx.flush();
  return activity.flat();
}

/** Runs the triggered rules for each participant. This is the last step of every write. */
export async function runTriggeredRules(tx: Transaction, all: Trigger[]): Promise<void> {
  for (const [participantId, triggers] of groupBy(all, (each) => each.participantId)) {
    await runRules(tx, {
      participantId: String(participantId),
      triggers,
      phase: triggers.some(({ key }) => key === IMPORTED) ? 'ImportDataEntry' : undefined,
    });
  }
}
