import type { BoundRule } from './bind.js';
import { tagsOf, type Reference } from './references.js';

/** A value that a rule writes, or that its mail depends on. */
export interface DataEffect {
  tags: readonly string[];
  /** Equal for two bindings of a rule only if the effect reads and writes the same items. */
  key: string;
}

const addressOf = (reference: Reference): string[] =>
  reference.item
    ? [reference.event.oid, reference.form.formOid, reference.item.oid]
    : [reference.event.oid, reference.property];

/** Queries and displays are left out: they change no value, and are as restricted as what the rule reads. */
export const dataEffects = ({ assignments }: BoundRule): DataEffect[] =>
  assignments.flatMap(({ inputs, steps }) =>
    steps.flatMap(({ action, output }): DataEffect[] => {
      const key = JSON.stringify([action.kind, output && addressOf(output), inputs.map(addressOf)]);
      if (action.kind === 'INSERT' && output) return [{ tags: tagsOf(output), key }];
      const mails = action.kind === 'EMAIL' || action.kind === 'NOTIFICATION';
      return mails ? [{ tags: inputs.flatMap(tagsOf), key }] : [];
    }),
  );
