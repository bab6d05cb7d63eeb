// docs/audit.md describes the format, and every later release must read it.
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { OperatorError } from '../../errors.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Runtime } from '../core/runtime.js';

const FORMAT = 'trialgate-audit-checkpoint';
const VERSION = 1;

export type ChainEnd = [stream: string, sequence: number, mac: string];

/** A signed record of the last entry of every audit chain at one point in time. */
export interface Checkpoint {
  format: string;
  version: number;
  at: string;
  chains: ChainEnd[];
  /** A MAC of the content under the current key. */
  signature: string;
  /** A MAC of the content under the first key, which even a backup from before any key rotation contains. */
  fingerprint: string;
}

/** The MACs cover the parsed values instead of the file's bytes, so line endings and indentation do not matter. */
const signedText = ({ version, at, chains }: Pick<Checkpoint, 'version' | 'at' | 'chains'>): string =>
  JSON.stringify(['checkpoint', version, at, chains]);

export async function takeCheckpoint({ db, keys }: Runtime): Promise<Checkpoint> {
  const { at, chains } = await queryOne<{ at: Date; chains: ChainEnd[] }>(
    db,
    sql`SELECT now() AS at, coalesce(json_agg(json_build_array(stream, sequence, mac) ORDER BY stream), '[]') AS chains
      FROM audit_streams WHERE sequence > 0`,
  );
  const content = { format: FORMAT, version: VERSION, at: at.toISOString(), chains };
  const text = signedText(content);
  return { ...content, signature: keys.mac(text), fingerprint: keys.fingerprint(text) };
}

const isChainEnd = (end: unknown): boolean =>
  Array.isArray(end) && end.map((part) => typeof part).join() === 'string,number,string';

/** Parses a checkpoint file, which `name` identifies in errors. Do not trust it before `authenticateCheckpoint`. */
export function parseCheckpoint(name: string, text: string): Checkpoint {
  let parsed: Partial<Record<keyof Checkpoint, unknown>> | null;
  try {
    parsed = JSON.parse(text) as typeof parsed;
  } catch {
    throw new OperatorError(`${name} is not a checkpoint, or is damaged: it is not valid JSON.`);
  }
  if (parsed?.format !== FORMAT) throw new OperatorError(`${name} is not a checkpoint.`);
  if (typeof parsed.version === 'number' && parsed.version > VERSION)
    throw new OperatorError(`${name} needs a newer Trialgate.`);
  if (typeof parsed.signature !== 'string' || typeof parsed.fingerprint !== 'string')
    throw new OperatorError(`${name} is damaged: it has no signature.`);
  const { version, at, chains } = parsed;
  if (version !== VERSION || typeof at !== 'string' || !Array.isArray(chains) || !chains.every(isChainEnd))
    throw new OperatorError(`${name} is damaged: its version, time or chains are not a checkpoint's.`);
  return parsed as Checkpoint;
}

/**
 * Verifies a checkpoint's MACs. `lostKey` means that the checkpoint belongs to this installation, but the database is
 * older than the key that signed it.
 */
export function authenticateCheckpoint(
  keys: Keyring,
  checkpoint: Checkpoint,
): 'authentic' | 'lostKey' | 'forged' {
  const { signature, fingerprint } = checkpoint;
  const text = signedText(checkpoint);
  if (!keys.hasKeyOf(fingerprint) || !keys.isMacOf(fingerprint, text)) return 'forged';
  return keys.hasKeyOf(signature) && keys.isMacOf(signature, text) ? 'authentic' : 'lostKey';
}
