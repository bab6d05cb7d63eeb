import { inject } from 'vitest';
import { Client } from './client.js';
import { createDatabase, PASSWORD, SECRET } from './databases.js';

/** Creates a database on the tests' PostgreSQL, and returns the settings that point a command at it. */
export const externalDatabase = async (options = {}) => ({
  DATABASE_URL: await createDatabase(inject('postgresUrl'), options),
  TRIALGATE_SECRET: SECRET,
});

/** The token of the first-Admin link, if `serve` printed one. */
export const setupToken = ({ output }) => /\/setup#(\S+)/.exec(output.stdout)?.[1];

/** Uses the setup link to create the Admin "root", and returns its client. */
export async function createFirstAdmin(server) {
  const input = { token: setupToken(server), username: 'root', password: PASSWORD };
  const { token } = await new Client(server.url).must('adminSetup', input, 'token');
  return new Client(server.url, token);
}
