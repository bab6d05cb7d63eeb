import { Client } from './client.js';
import { PASSWORD } from './databases.js';

export const READING = ['PARTICIPANT_VIEW', 'EVENT_VIEW', 'CASEBOOK_VIEW', 'FORM_READ'];

/** A client with a new API token, and its `apiTokenId`: the maker's own, or with `userId` a service account's. */
export async function bearer(maker, actions, input = {}) {
  const { token, apiToken } = await maker.must(
    input.userId ? 'serviceAccountTokenCreate' : 'apiTokenCreate',
    { name: 'A test', password: PASSWORD, actions, ...input },
    'token apiToken { id }',
  );
  const client = new Client(maker.url, token);
  // Its first use is recorded, which is no change for a test to find.
  await client.query('{ viewer { __typename } }');
  return Object.assign(client, { apiTokenId: apiToken.id });
}
