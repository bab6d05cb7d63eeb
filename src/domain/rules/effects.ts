import type { BoundRule } from './bind.js';
import { tagsOf, type Reference } from './references.js';

/** An insert or an email: an effect through which a rule changes data or sends it out. */
export interface DataEffect {
  /** The tags of the inserted item or, for an email, of everything that the rule reads. */
  tags: readonly string[];
  /** Two bindings of a rule have the same key only if the effect reads and writes the same items. */
  key: string;
}

const addressOf = (reference: Reference): string[] =>
  reference.item
    ? [reference.event.oid, reference.form.formOid, reference.item.oid]
    : [reference.event.oid, reference.property];

/**
 * Lists a rule's inserts and emails. Queries and show/hide actions are omitted: they change no value, and are as
 * restricted as the rule's inputs.
 */
export const dataEffects = ({ assignments }: BoundRule): DataEffect[] =>
  assignments.flatMap(({ inputs, steps }) =>
    steps.flatMap(({ action, output }): DataEffect[] => {
      const key = JSON.stringify([action.kind, output && addressOf(output), inputs.map(addressOf)]);
      if (action.kind === 'INSERT' && output) return [{ tags: tagsOf(output), key }];
      const sendsEmail = action.kind === 'EMAIL' || action.kind === 'NOTIFICATION';
      return sendsEmail ? [{ tags: inputs.flatMap(tagsOf), key }] : [];
    }),
  );
