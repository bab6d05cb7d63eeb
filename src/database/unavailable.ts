import { codeOf, messageOf } from '../errors.js';

// Network errors, and the SQLSTATEs for a lost connection, exhausted resources, a shutdown, a lock timeout and a deadlock.
// KEY_NOT_LOADED is temporary too: a key that another node added is loaded within seconds.
const CODES = /^(ECONN|EPIPE|ETIMEDOUT|08|53|57P|55P03|40P01|KEY_NOT_LOADED)/;
// pg and TypeORM give these no code.
const MESSAGES =
  /^(Connection terminated|timeout exceeded when trying|Query runner already released)|not queryable/;

/** Whether the error is a temporary database failure, so that a retry may succeed. */
export const isUnavailable = (error: unknown): boolean =>
  CODES.test(codeOf(error) ?? '') || MESSAGES.test(messageOf(error));
