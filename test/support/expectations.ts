import { expect } from 'vitest';

/** Runs `attempt`, asserts that it changed no table, and returns its result. */
export async function expectNoChanges(trial, attempt) {
  const before = await trial.digest();
  const result = await attempt();
  expect(await trial.digest()).toEqual(before);
  return result;
}

/** Asserts that the mutation is FORBIDDEN for this action and changes nothing. */
export async function expectForbidden(trial, username, name, input, action, reason = 'ROLE_LACKS_ACTION') {
  const { error } = await expectNoChanges(trial, () => trial.as(username).mutate(name, input));
  expect(error).toMatchObject({ code: 'FORBIDDEN', action, reason });
}

/**
 * Asserts that the mutation returns exactly this user error and changes nothing. `field` is a dotted path below
 * `input`.
 */
export async function expectUserError(trial, username, name, input, code, field, message = '') {
  expect(await expectNoChanges(trial, () => trial.as(username).mutate(name, input))).toEqual({
    userErrors: [
      { code, field: field && ['input', ...field.split('.')], message: expect.stringContaining(message) },
    ],
  });
}

/** Returns the last entries of a participant's audit chain, oldest first, as "actor type field old>new (reason)". */
export async function lastAudit(trial, participantId, count = 1) {
  const rows = await trial.sql(
    'SELECT * FROM audit_entries WHERE participant_id = $1 ORDER BY sequence DESC LIMIT $2',
    [participantId.split('_')[1], count],
  );
  return rows.reverse().map((row) => {
    const change = row.sealed
      ? 'sealed'
      : `${row.old_value ?? ''}>${row.new_value ?? ''}${row.reason ? ` (${row.reason})` : ''}`;
    return [row.actor_name, row.type, row.field, change].filter(Boolean).join(' ');
  });
}
