// What a rule has to do, found without changing anything.
import { readsRestricted } from '../../domain/rules/blinding.js';
import type { Phase } from '../../domain/rules/model.js';
import { pathOf, type ItemReference } from '../../domain/rules/references.js';
import { judge, type Call } from '../../domain/rules/verdict.js';
import type { RuleEffectEntity } from '../../entities/rules.js';
import type { Transaction } from '../core/transaction.js';
import type { Rule } from './active-rules.js';
import { inputsFrom, isLive, placesIn, textAt, textsAt, todayAt, type Holder, type Place } from './places.js';

/** The step under which a fault of the expression is remembered. */
export const FAULT_STEP = 'FAULT';

export interface Task {
  place: Place;
  /** What the rule calls for, or why it could not tell. */
  call: Call | string;
  fingerprint: string;
  earlier: RuleEffectEntity | undefined;
}

export interface Plan {
  tasks: Task[];
  /** What the rule did earlier, and no longer calls for. */
  lapsed: { place: Place; effect: RuleEffectEntity }[];
  /** The items to write whatever the rule found. */
  rewrites: { place: Place; output: ItemReference }[];
}

export async function addToPlan(
  tx: Transaction,
  plan: Plan,
  rule: Rule,
  { holder, phase, effects }: { holder: Holder; phase: Phase; effects: RuleEffectEntity[] },
): Promise<void> {
  const { assignment, event, form } = holder;
  const own = effects.filter(({ ruleId, holderId }) => ruleId === rule.id && holderId === (form ?? event).id);
  const standing = new Set<RuleEffectEntity | undefined>();
  // Otherwise a rule that was replaced could show, by what it leaves undone, what the earlier one had found.
  const reads = [...new Set(assignment.inputs.map(pathOf))].sort();
  const steps = assignment.steps.filter(
    ({ action }) =>
      action.phases.includes(phase) &&
      // A reminder with an hour waits for it.
      (action.kind !== 'NOTIFICATION' || rule.source.hour === undefined || phase === 'Batch'),
  );

  for (const place of await placesIn(tx.loaders, holder)) {
    const here = own.filter(({ row }) => row === place.row);
    const inputs = inputsFrom(
      assignment,
      await textsAt(tx.loaders, place),
      todayAt(event.participant.timeZone),
    );
    const { calls, fault } = judge(rule, assignment, inputs);
    if (fault) for (const effect of here) standing.add(effect);
    for (const call of fault ? [fault] : calls) {
      const step = typeof call === 'string' ? undefined : call.step;
      const earlier = here.find((effect) => effect.step === (step?.key ?? FAULT_STEP));
      standing.add(earlier);
      if (step && !steps.includes(step)) continue;
      // A query that a user closed stays closed while its value stands.
      const queried =
        step?.action.kind === 'QUERY' ? await textAt(tx.loaders, place, assignment.target) : null;
      const cause = [
        rule.id,
        reads,
        (form ?? event).id,
        place.row,
        step?.destination?.oid,
        typeof call === 'string' ? call : call.value,
        queried,
      ];
      const fingerprint = tx.runtime.keys.fingerprint(JSON.stringify(['rule', ...cause]));
      if (fingerprint !== earlier?.fingerprint) plan.tasks.push({ place, call, fingerprint, earlier });
    }
  }
  for (const effect of own)
    if (!standing.has(effect)) plan.lapsed.push({ place: { ...holder, row: effect.row }, effect });
  if (!isLive(holder) || !readsRestricted(assignment)) return;
  for (const { action, output } of steps) {
    if (action.kind === 'INSERT' && output?.item)
      plan.rewrites.push({ place: { ...holder, row: 1 }, output });
  }
}
