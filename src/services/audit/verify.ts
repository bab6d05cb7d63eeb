import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { AuditEntryRow, AuditStreamRow } from '../../entities/audit.js';
import { Keyring } from '../../identity/keyring.js';
import { quantity } from '../../util/text.js';
import { entryText, headText } from '../core/audit-entry.js';
import type { Runtime } from '../core/runtime.js';
import { authenticate, type ChainEnd, type Checkpoint } from './checkpoint.js';

export interface Break {
  stream: string;
  sequence: number;
  problem: string;
}

export interface Verification {
  streams: number;
  entries: number;
  /** The first break in each broken chain. */
  breaks: Break[];
  /** What is wrong with the checkpoints themselves. */
  checkpointFaults: string[];
}

const BATCH = 5000;

// A chain that was deleted whole, and then begun again by a later write, does not start with these.
const OPENINGS = new Map([
  ['participant', 'PARTICIPANT_ADDED'],
  ['study', 'STUDY_CREATED'],
]);

async function* entriesOf(db: Queryable, stream: string): AsyncGenerator<AuditEntryRow> {
  for (let after = -(2 ** 31), more = true; more;) {
    const batch = await db.query<AuditEntryRow>(
      sql`SELECT * FROM audit_entries WHERE stream = ${stream} AND sequence > ${after} ORDER BY sequence LIMIT ${BATCH}`,
    );
    yield* batch;
    more = batch.length === BATCH;
    after = batch.at(-1)?.sequence ?? after;
  }
}

/** The number of sound entries, and what is wrong with the next. */
async function verifyChain(
  db: Queryable,
  keys: Keyring,
  stream: string,
): Promise<{ sound: number; problem?: string }> {
  const isMacOf = (mac: string, text: string): boolean => keys.hasKeyOf(mac) && keys.isMacOf(mac, text);
  let [sound, mac] = [0, ''];
  for await (const entry of entriesOf(db, stream)) {
    const opening = sound === 0 ? OPENINGS.get(stream.split(':')[0] ?? '') : undefined;
    if (entry.sequence !== sound + 1 || (opening && entry.type !== opening))
      return { sound, problem: 'is missing' };
    if (!(entry.at instanceof Date) || !isMacOf(entry.mac, entryText(mac, entry))) {
      return { sound, problem: `(${entry.type}) was altered or forged` };
    }
    [sound, mac] = [entry.sequence, entry.mac];
  }
  const [head] = await db.query<AuditStreamRow>(sql`SELECT * FROM audit_streams WHERE stream = ${stream}`);
  if (head && isMacOf(head.seal, headText({ stream, sequence: sound, mac }))) return { sound };
  return { sound, problem: 'is missing, or the seal on the end of the chain was altered' };
}

/** The chains that no longer hold their entry of a checkpoint. */
async function departures(db: Queryable, chains: ChainEnd[]): Promise<Break[]> {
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
          problem: `is missing, though the chain had ${quantity(sequence, 'entry', 'entries')}`,
        }
      : { stream, sequence, problem: 'is not the one that was there' },
  );
}

export interface NamedCheckpoint {
  name: string;
  checkpoint: Checkpoint;
}

/** An entry's MAC covers the one before, so a sound chain that still holds a checkpoint's entry holds all before it. */
async function verifyCheckpoints(
  db: Queryable,
  keys: Keyring,
  checkpoints: Iterable<NamedCheckpoint>,
  found: (broken: Break) => void,
): Promise<string[]> {
  const faults = [];
  const checked = new Map<string, string>();
  for (const { name, checkpoint } of checkpoints) {
    const verdict = authenticate(keys, checkpoint);
    if (verdict === 'forged') {
      faults.push(`${name} was altered, or is of another installation, or this one was replaced whole.`);
      continue;
    }
    if (verdict === 'lostKey')
      faults.push(
        `${name} is signed with a key that the database lacks: one of them was put back or altered.`,
      );
    // Most chains stand still from one checkpoint to the next.
    const moved = checkpoint.chains.filter(([stream, , mac]) => checked.get(stream) !== mac);
    for (const [stream, , mac] of moved) checked.set(stream, mac);
    for (const broken of await departures(db, moved))
      found({ ...broken, problem: `${broken.problem} at the checkpoint of ${checkpoint.at}` });
  }
  return faults;
}

/**
 * Checks every chain in one snapshot, while writers go on. The checkpoints are read one at a time, and must be from
 * before the call.
 */
export function verifyAudit(
  runtime: Runtime,
  checkpoints: Iterable<NamedCheckpoint> = [],
): Promise<Verification> {
  return runtime.db.transaction(async (snapshot) => {
    // The snapshot's own keys: a MAC that names any other is forged.
    const keys = await Keyring.read(snapshot, runtime.keys.store);
    // Participants and studies are included, so that a chain that was deleted whole is noticed.
    const rows = await snapshot.query<{ stream: string }>(sql`
      SELECT stream FROM audit_streams UNION SELECT stream FROM audit_entries
      UNION SELECT 'participant:' || id FROM participants UNION SELECT 'study:' || id FROM studies
      UNION SELECT 'system' FROM users ORDER BY 1`);
    const streams = new Set(rows.map(({ stream }) => stream));
    const breaks = new Map<string, Break>();
    let entries = 0;
    for (const stream of streams) {
      const { sound, problem } = await verifyChain(snapshot, keys, stream);
      entries += sound;
      if (problem) breaks.set(stream, { stream, sequence: sound + 1, problem });
    }
    const checkpointFaults = await verifyCheckpoints(snapshot, keys, checkpoints, (broken) => {
      streams.add(broken.stream);
      if (broken.sequence < (breaks.get(broken.stream)?.sequence ?? Infinity))
        breaks.set(broken.stream, broken);
    });
    return { streams: streams.size, entries, breaks: [...breaks.values()], checkpointFaults };
  }, 'REPEATABLE READ');
}
