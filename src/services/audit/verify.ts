import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditEntryRow, AuditStreamRow } from '../../entities/audit.js';
import { Keyring } from '../../identity/keyring.js';
import { formatCount } from '../../util/text.js';
import { entryMacText, headMacText } from '../core/audit-entry.js';
import type { Runtime } from '../core/runtime.js';
import { authenticateCheckpoint, type ChainEnd, type Checkpoint } from './checkpoint.js';

export interface ChainBreak {
  stream: string;
  sequence: number;
  problem: string;
}

export interface AuditVerificationResult {
  streams: number;
  entries: number;
  /** The first break in each broken chain. */
  breaks: ChainBreak[];
  /** Problems with the checkpoint files themselves. */
  checkpointProblems: string[];
}

const BATCH_SIZE = 5000;

// The type of each chain's first entry. A chain that was deleted and then restarted by a later write has another.
const FIRST_ENTRY_TYPES = new Map([
  ['participant', 'PARTICIPANT_ADDED'],
  ['study', 'STUDY_CREATED'],
]);

async function* readEntries(db: Queryable, stream: string): AsyncGenerator<AuditEntryRow> {
  for (let after = -(2 ** 31), more = true; more;) {
    const batch = await db.query<AuditEntryRow>(
      sql`SELECT * FROM audit_entries WHERE stream = ${stream} AND sequence > ${after} ORDER BY sequence LIMIT ${BATCH_SIZE}`,
    );
    yield* batch;
    more = batch.length === BATCH_SIZE;
    after = batch.at(-1)?.sequence ?? after;
  }
}

/** Returns the number of valid entries at the start of a chain and, if it is broken, the problem with the next. */
async function verifyChain(
  db: Queryable,
  keys: Keyring,
  stream: string,
): Promise<{ validCount: number; problem?: string }> {
  const isMacOf = (mac: string, text: string): boolean => keys.hasKeyOf(mac) && keys.isMacOf(mac, text);
  let validCount = 0;
  let mac = '';
  for await (const entry of readEntries(db, stream)) {
    const expectedType = validCount === 0 ? FIRST_ENTRY_TYPES.get(stream.split(':')[0] ?? '') : undefined;
    if (entry.sequence !== validCount + 1 || (expectedType && entry.type !== expectedType))
      return { validCount, problem: 'is missing' };
    if (!(entry.at instanceof Date) || !isMacOf(entry.mac, entryMacText(mac, entry))) {
      return { validCount, problem: `(${entry.type}) was altered or forged` };
    }
    validCount = entry.sequence;
    mac = entry.mac;
  }
  const [head] = await db.query<AuditStreamRow>(sql`SELECT * FROM audit_streams WHERE stream = ${stream}`);
  if (head && isMacOf(head.seal, headMacText({ stream, sequence: validCount, mac }))) return { validCount };
  return { validCount, problem: 'is missing, or the seal on the end of the chain was altered' };
}

/** Returns a break for each chain that no longer contains the entry that a checkpoint recorded. */
async function findCheckpointMismatches(db: Queryable, chains: ChainEnd[]): Promise<ChainBreak[]> {
  const rows = await db.query<{ stream: string; sequence: number; length: number }>(sql`
    SELECT stream, sequence, (SELECT coalesce(max(sequence), 0) FROM audit_entries e WHERE e.stream = c.stream) AS length
    FROM (SELECT (given->>0) COLLATE "C" AS stream, (given->>1)::int AS sequence, given->>2 AS mac
      FROM json_array_elements(${JSON.stringify(chains)}) given) c
    WHERE mac IS DISTINCT FROM (SELECT mac FROM audit_entries e WHERE e.stream = c.stream AND e.sequence = c.sequence)`);
  return rows.map(({ stream, sequence, length }) =>
    length < sequence
      ? {
          stream,
          sequence: length + 1,
          problem: `is missing, though the chain had ${formatCount(sequence, 'entry', 'entries')}`,
        }
      : { stream, sequence, problem: 'is not the one that was there' },
  );
}

export interface NamedCheckpoint {
  name: string;
  checkpoint: Checkpoint;
}

/**
 * Compares the chains with the checkpoints, and returns the problems with the checkpoints themselves. Each MAC covers
 * the previous entry, so a valid chain that contains the checkpoint's entry also contains all earlier ones.
 */
async function verifyCheckpoints(
  db: Queryable,
  keys: Keyring,
  checkpoints: Iterable<NamedCheckpoint>,
  onBreak: (chainBreak: ChainBreak) => void,
): Promise<string[]> {
  const problems = [];
  const checked = new Map<string, string>();
  for (const { name, checkpoint } of checkpoints) {
    const authenticity = authenticateCheckpoint(keys, checkpoint);
    if (authenticity === 'forged') {
      problems.push(`${name} was altered, or is of another installation, or this one was replaced whole.`);
      continue;
    }
    if (authenticity === 'lostKey')
      problems.push(
        `${name} is signed with a key that the database lacks: one of them was put back or altered.`,
      );
    // Most chains do not change between checkpoints, and need to be checked only once.
    const changed = checkpoint.chains.filter(([stream, , mac]) => checked.get(stream) !== mac);
    for (const [stream, , mac] of changed) checked.set(stream, mac);
    for (const chainBreak of await findCheckpointMismatches(db, changed))
      onBreak({ ...chainBreak, problem: `${chainBreak.problem} at the checkpoint of ${checkpoint.at}` });
  }
  return problems;
}

/**
 * Verifies every audit chain in one snapshot, without blocking writers. The checkpoints are read one at a time, and
 * must have been taken before this call.
 */
export function verifyAudit(
  runtime: Runtime,
  checkpoints: Iterable<NamedCheckpoint> = [],
): Promise<AuditVerificationResult> {
  return runtime.db.transaction(async (snapshot) => {
    // The keys are read from the same snapshot, so a MAC that names any other key is forged.
    const keys = await Keyring.read(snapshot, runtime.keys.store);
    // Participants and studies are included, so that a chain that was deleted whole is noticed.
    const rows = await snapshot.query<{ stream: string }>(sql`
      SELECT stream FROM audit_streams UNION SELECT stream FROM audit_entries
      UNION SELECT 'participant:' || id FROM participants UNION SELECT 'study:' || id FROM studies
      UNION SELECT 'system' FROM users ORDER BY 1`);
    const streams = new Set(rows.map(({ stream }) => stream));
    const breaks = new Map<string, ChainBreak>();
    let entries = 0;
    for (const stream of streams) {
      const { validCount, problem } = await verifyChain(snapshot, keys, stream);
      entries += validCount;
      if (problem) breaks.set(stream, { stream, sequence: validCount + 1, problem });
    }
    const checkpointProblems = await verifyCheckpoints(snapshot, keys, checkpoints, (chainBreak) => {
      streams.add(chainBreak.stream);
      if (chainBreak.sequence < (breaks.get(chainBreak.stream)?.sequence ?? Infinity))
        breaks.set(chainBreak.stream, chainBreak);
    });
    return { streams: streams.size, entries, breaks: [...breaks.values()], checkpointProblems };
  }, 'REPEATABLE READ');
}
