import { randomUUID } from 'node:crypto';
import { hash, verify } from '@node-rs/argon2';
import { textProblem } from '../util/text.js';

export const MIN_LENGTH = 12;
export const PASSWORD_DAYS = 180;
const MAX_LENGTH = 1024;

/**
 * Stored instead of a hash for an account that has no password but is not awaiting an invitation. Nothing matches it.
 */
export const NO_PASSWORD = '!';

// The library uses Argon2id. Each hash records its costs, so they can be raised without a migration.
const COSTS = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };

// Keyboards differ in how they compose the same accented letter.
const normalize = (password: string): string => password.normalize('NFKC');

export const hashPassword = (password: string): Promise<string> => hash(normalize(password), COSTS);

let decoyHash: Promise<string> | undefined;

/**
 * Verifies a password. Without a stored hash it checks a decoy, so timing does not reveal whether an account exists.
 */
export async function verifyPassword(password: string, stored: string | null): Promise<boolean> {
  if (password.length > MAX_LENGTH) return false;
  const passwordHash = stored === NO_PASSWORD ? null : stored;
  const matches = await verify(
    passwordHash ?? (await (decoyHash ??= hashPassword(randomUUID()))),
    normalize(password),
  );
  return matches && passwordHash !== null;
}

export const passwordProblem = (password: string): string | undefined =>
  password.length < MIN_LENGTH
    ? `must be at least ${MIN_LENGTH} characters`
    : textProblem(password, MAX_LENGTH);
