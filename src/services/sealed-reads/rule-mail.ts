import sql from 'sql-template-tag';
import { tagsOfAll, type BoundRule } from '../../domain/rules/bind.js';
import { readsRestricted } from '../../domain/rules/blinding.js';
import { loadUser } from '../../identity/principals.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import type { Transaction } from '../core/transaction.js';
import { ReadRecorder } from './recorder.js';

/**
 * Records a read for each recipient of a rule's e-mail. Both receiving and not receiving the e-mail reveal what the
 * rule read, so this runs whenever rules run after a change to the casebook, in the transaction that would queue the
 * e-mail.
 */
export async function recordMailRecipients(
  tx: Transaction,
  participant: ParticipantRecord,
  rules: readonly BoundRule[],
): Promise<void> {
  for (const { inputs, steps } of rules.flatMap(({ assignments }) => assignments.filter(readsRestricted))) {
    const addresses = steps.flatMap(({ action }) => action.recipients ?? []);
    if (addresses.length === 0) continue;
    // A rule that reads tagged data sends e-mail only to addresses that belong to an account.
    const accounts = await tx.query<{ id: string }>(
      sql`SELECT id FROM users WHERE email = ANY(${addresses}) ORDER BY id`,
    );
    for (const { id } of accounts) {
      const principal = await loadUser(tx, id);
      if (!principal) continue;
      const recorder = new ReadRecorder({ runtime: tx.runtime, principal }, tx);
      await recorder.recordParticipant('RULE_MAIL', participant, [tagsOfAll(inputs)]);
    }
  }
}
