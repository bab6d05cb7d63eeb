// Rules read the whole casebook, whoever set them off. That is safe since what they do is as restricted as what they read.
import sql from 'sql-template-tag';
import type { Phase } from '../../domain/rules/model.js';
import type { RuleEffectEntity } from '../../entities/rules.js';
import { codeOf } from '../../errors.js';
import { groupBy } from '../../loaders/core/batch.js';
import { OPERATOR } from '../../permissions/principal.js';
import type { Transaction } from '../core/transaction.js';
import { recordMailRecipients } from '../sealed-reads/rule-mail.js';
import { carryOut, record, type Activity } from './act.js';
import { rulesInForce, type Rule } from './active-rules.js';
import { skipped } from './outcome.js';
import { holdersOf, locate, type Holder } from './places.js';
import { addToPlan, type Plan } from './plan.js';
import { changeKey, IMPORTED, triggersIn, type Trigger } from './triggers.js';

const MAX_ROUNDS = 10;

/** Who made each change, by its key: a rule's id, or null for the writer. */
type Changes = Map<string, Set<string | null>>;

interface Occasion {
  participantId: string;
  /** Left out for data entry, where the form's status says which it is. */
  phase?: Phase | undefined;
  triggers?: Trigger[];
  /** These rules run wherever they apply. */
  chosen?: (rule: Rule) => boolean;
}

function note(changes: Changes, triggers: Trigger[], author: string | null): Changes {
  for (const { key } of triggers)
    changes.set(key, (changes.get(key) ?? new Set<string | null>()).add(author));
  return changes;
}

/** A rule does not set itself off. */
async function isTouched(tx: Transaction, rule: Rule, holder: Holder, changes: Changes): Promise<boolean> {
  for (const input of holder.assignment.inputs) {
    const { event, form } = await locate(tx.loaders, holder, input);
    if (!event) continue;
    const { id } = form ?? event;
    const keys = [event.id, id, changeKey(id, input.item ? input.item.oid : input.property)];
    if (keys.some((key) => [...(changes.get(key) ?? [])].some((author) => author !== rule.id))) return true;
  }
  return false;
}

async function dueHolders(
  tx: Transaction,
  participantId: string,
  rule: Rule,
  changes: Changes | 'all',
): Promise<Holder[]> {
  const participant = await tx.loaders.requireById('Participant', participantId);
  const due: Holder[] = [];
  for (const assignment of rule.assignments) {
    for (const holder of await holdersOf(tx.loaders, participant, assignment)) {
      if (changes === 'all' || (await isTouched(tx, rule, holder, changes))) due.push(holder);
    }
  }
  return due;
}

const entryPhase = ({ form }: Holder, written: Changes): Phase =>
  form?.status === 'COMPLETE' && !written.has(form.id) ? 'AdministrativeDataEntry' : 'InitialDataEntry';

/** Whatever goes wrong in a rule is undone alone, and the writer's change stands. */
async function attempt(tx: Transaction, rule: Rule, holder: Holder, plan: Plan): Promise<Activity[]> {
  if (plan.tasks.length + plan.lapsed.length + plan.rewrites.length === 0) return [];
  try {
    return await tx.withSavepoint(() => carryOut(tx, rule, plan));
  } catch (error) {
    tx.runtime.onRuleError(error, rule.id);
    // The error's message can quote values.
    const detail = `The rule failed, and what it had done was undone (${codeOf(error) ?? 'internal error'}).`;
    return record(tx, rule, { ...holder, row: 1 }, null, skipped(detail));
  }
}

/** Runs rules on one casebook, and then the rules that they set off. The caller holds the participant's lock. */
export async function runRules(caller: Transaction, occasion: Occasion): Promise<Activity[]> {
  const { participantId, phase, triggers = [], chosen } = occasion;
  const tx = caller.withPrincipal(OPERATOR);
  const participant = await tx.loaders.requireById('Participant', participantId);
  const rules = participant.removed ? [] : await rulesInForce(tx, participant);
  await recordMailRecipients(tx, participant, rules);
  const written = note(new Map(), triggers, null);
  const activity: Activity[][] = [];

  let changes = written;
  for (let round = 1; round === 1 || changes.size > 0; round++) {
    const next: Changes = new Map();
    let effects: RuleEffectEntity[] | undefined;
    for (const rule of rules) {
      const holders = await dueHolders(
        tx,
        participantId,
        rule,
        round === 1 && chosen?.(rule) ? 'all' : changes,
      );
      const [first] = holders;
      if (!first) continue;
      tx.actor = { kind: 'RULE', id: rule.id, name: rule.source.oid };
      if (round > MAX_ROUNDS) {
        const stop = skipped(`Rules set each other off ${MAX_ROUNDS} times, and were stopped.`);
        activity.push(record(tx, rule, { ...first, row: 1 }, null, stop));
        continue;
      }
      effects ??= await tx.query<RuleEffectEntity>(
        sql`SELECT * FROM rule_effects WHERE participant_id = ${participantId}`,
      );
      const plan: Plan = { tasks: [], lapsed: [], rewrites: [] };
      for (const holder of holders)
        await addToPlan(tx, plan, rule, { holder, phase: phase ?? entryPhase(holder, written), effects });
      const noted = tx.pendingEntryCount;
      activity.push(await attempt(tx, rule, first, plan));
      note(next, triggersIn(tx.entriesSince(noted)), rule.id);
    }
    changes = next;
  }
  await tx.flush();
  return activity.flat();
}

/** The last step of every write. */
export async function followWithRules(tx: Transaction, all: Trigger[]): Promise<void> {
  for (const [participantId, triggers] of groupBy(all, (each) => each.participantId)) {
    await runRules(tx, {
      participantId: String(participantId),
      triggers,
      phase: triggers.some(({ key }) => key === IMPORTED) ? 'ImportDataEntry' : undefined,
    });
  }
}
