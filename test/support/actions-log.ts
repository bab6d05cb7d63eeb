// A log of the actions that the API tests saw allowed and refused. Test workers write it, and test/actions reads it.
import { appendFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';

const FILE = 'node_modules/.cache/actions-seen.txt';
const written = new Set();

export function setup() {
  mkdirSync(dirname(FILE), { recursive: true });
  writeFileSync(FILE, '');
}

/**
 * Logs an action as 'allowed' or 'refused'. watch-actions.ts logs most of them. A test calls this directly only for a
 * decision that shows as a masked value or a shorter list, after asserting it.
 */
export function logAction(action, verdict) {
  const line = `${action} ${verdict}\n`;
  if (!written.has(line)) appendFileSync(FILE, line);
  written.add(line);
}

export const readActionsLog = () => new Set(readFileSync(FILE, 'utf8').split('\n'));
