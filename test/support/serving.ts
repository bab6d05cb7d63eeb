import { inject } from 'vitest';
import { Client } from './client.js';
import { createDatabase, PASSWORD, SECRET } from './databases.js';

/** The settings that give a command a new database on the tests' PostgreSQL. */
export const externalDatabase = async (options = {}) => ({
  DATABASE_URL: await createDatabase(inject('postgresUrl'), options),
  TRIALGATE_SECRET: SECRET,
});

/** The token of the first-Admin link, if `serve` printed one. */
export const setupToken = ({ output }) => /\/setup#(\S+)/.exec(output.stdout)?.[1];

/** Follows that link, and gives the client of the Admin "root". */
export async function createFirstAdmin(server) {
  const input = { token: setupToken(server), username: 'root', password: PASSWORD };
  const { token } = await new Client(server.url).must('adminSetup', input, 'token');
  return new Client(server.url, token);
}
