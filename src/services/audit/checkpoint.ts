// docs/audit.md describes the format, and every later release must read it.
import sql from 'sql-template-tag';
import { queryOne } from '../../database/statements.js';
import { OperatorError } from '../../errors.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Runtime } from '../core/runtime.js';

const [FORMAT, VERSION] = ['trialgate-audit-checkpoint', 1];

export type ChainEnd = [stream: string, sequence: number, mac: string];

/** Where every chain ended at one moment. */
export interface Checkpoint {
  format: string;
  version: number;
  at: string;
  chains: ChainEnd[];
  /** Under the present key. */
  signature: string;
  /** Under the first key, which a backup from before any rotation has too. */
  fingerprint: string;
}

/** The values and not the file's bytes, so that line ends and indenting do not matter. */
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

/** `name` is for messages. What it gives is not to be trusted until `authenticate` has seen it. */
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

/** `lostKey`: it is this installation's, but the database is from before the key that signed it. */
export function authenticate(keys: Keyring, checkpoint: Checkpoint): 'authentic' | 'lostKey' | 'forged' {
  const { signature, fingerprint } = checkpoint;
  const text = signedText(checkpoint);
  if (!keys.hasKeyOf(fingerprint) || !keys.isMacOf(fingerprint, text)) return 'forged';
  return keys.hasKeyOf(signature) && keys.isMacOf(signature, text) ? 'authentic' : 'lostKey';
}
