import { Client } from './client.js';
import { PASSWORD } from './databases.js';

export const READ_ACTIONS = ['PARTICIPANT_VIEW', 'EVENT_VIEW', 'CASEBOOK_VIEW', 'FORM_READ'];

/**
 * Creates an API token, and returns a client for it with `apiTokenId`. The token belongs to `creator`, or to the
 * service account `input.userId`.
 */
export async function createTokenClient(creator, actions, input = {}) {
  const { token, apiToken } = await creator.must(
    input.userId ? 'serviceAccountTokenCreate' : 'apiTokenCreate',
    { name: 'A test', password: PASSWORD, actions, ...input },
    'token apiToken { id }',
  );
  const client = new Client(creator.url, token);
  // A token's first use is recorded. Using it now keeps that write out of the tests that check that nothing changed.
  await client.query('{ viewer { __typename } }');
  return Object.assign(client, { apiTokenId: apiToken.id });
}
