// Compares a save of ten values through the API with a plain SQL transaction that writes the same
// rows.
import { createHmac } from 'node:crypto';
import pg from 'pg';
import { measureRate, WARM_UP_SECONDS } from './load.js';

const CLIENTS = 8;
const OIDS = Array.from({ length: 10 }, (_, index) => `I${index}`);
const SAVE = `mutation ($input: FormSaveInput!) { formSave(input: $input) { form { id version } userErrors { message } } }`;

const STATEMENTS = {
  form: 'UPDATE forms SET item_values = $2, version = version + 1 WHERE id = $1',
  event: 'UPDATE events SET version = version + 1 WHERE id = $1',
  participant: 'UPDATE participants SET version = version + 1 WHERE id = $1',
  head: 'UPDATE audit_streams SET sequence = sequence + 10, at = now(), mac = $2, seal = $2 WHERE stream = $1 RETURNING sequence',
  entries: `INSERT INTO audit_entries (stream, sequence, at, type, actor_kind, actor_id, actor_name, environment_id,
      participant_id, event_id, form_id, field, "row", old_value, new_value, sealed, mac)
    SELECT $1, $2::int - 10 + n, now(), 'ITEM_VALUE', 'USER', $3, 'site-crc', $4, $5, $6, $7, field, 1, $8, $8, FALSE, $9
    FROM unnest($10::text[]) WITH ORDINALITY AS given(field, n)`,
  change: `INSERT INTO bare_changes (position, at, kind, record_id, environment_id, participant_id, event_id, form_id, written, discussed)
      VALUES (nextval('bare_positions'), now(), 'FORM', $1, $2, $3, $4, $1, $5, '{}')`,
};

// All of STATEMENTS in one statement, which is the fastest way for PostgreSQL to write these rows.
const MERGED = `
  WITH participant AS (UPDATE participants SET version = version + 1 WHERE id = $5),
    event AS (UPDATE events SET version = version + 1 WHERE id = $6),
    form AS (UPDATE forms SET item_values = $2, version = version + 1 WHERE id = $7),
    head AS (UPDATE audit_streams SET sequence = sequence + 10, at = now(), mac = $9, seal = $9 WHERE stream = $1 RETURNING sequence),
    change AS (INSERT INTO bare_changes (position, at, kind, record_id, environment_id, participant_id, event_id, form_id, written, discussed)
      VALUES (nextval('bare_positions'), now(), 'FORM', $7, $4, $5, $6, $7, $10, '{}'))
  ${STATEMENTS.entries.replace('$2::int', '(SELECT sequence FROM head)')}`;

export async function createWriters(
  databaseUrl,
  server,
  { environmentId, participantIds, coordinator },
  seconds,
) {
  const pool = new pg.Pool({ connectionString: databaseUrl, max: CLIENTS });
  const { rows: forms } = await pool.query(
    `SELECT f.id, e.id AS event, e.participant_id AS participant FROM forms f JOIN events e ON e.id = f.event_id
     WHERE e.participant_id = ANY($1) ORDER BY e.oid, f.oid, e.participant_id`,
    [participantIds],
  );
  // Only the server may assign the real feed's positions, so the plain SQL writes to a copy of the
  // table.
  await pool.query(`CREATE TABLE IF NOT EXISTS bare_changes (LIKE changes INCLUDING ALL);
    CREATE SEQUENCE IF NOT EXISTS bare_positions`);
  const mac = `2.${createHmac('sha256', 'key').digest('base64url')}`;
  // Consecutive saves go to different participants, and each changes all ten values.
  let count = 0;
  const nextSave = () => [forms[++count % forms.length], String(1000 + count)];

  const valuesOf = (value) => Object.fromEntries(OIDS.map((oid) => [`1:${oid}`, value]));

  async function saveBare(client) {
    const [{ id, event, participant }, value] = nextSave();
    const run = (name, ...values) => client.query({ name, text: STATEMENTS[name], values });
    const stream = `participant:${participant}`;
    await client.query('BEGIN');
    await run('participant', participant);
    await run('event', event);
    await run('form', id, valuesOf(value));
    const { sequence } = (await run('head', stream, mac)).rows[0];
    await run(
      'entries',
      stream,
      sequence,
      coordinator.id,
      environmentId,
      participant,
      event,
      id,
      value,
      mac,
      OIDS,
    );
    await run('change', id, environmentId, participant, event, OIDS);
    await client.query('COMMIT');
  }

  async function saveMerged(client) {
    const [{ id, event, participant }, value] = nextSave();
    const recordIds = [environmentId, participant, event, id];
    const values = [
      `participant:${participant}`,
      valuesOf(value),
      coordinator.id,
      ...recordIds,
      value,
      mac,
      OIDS,
    ];
    await client.query({ name: 'merged', text: MERGED, values });
  }

  const sqlContender =
    (save) =>
    async ({ warmUp }) => {
      const startedAt = performance.now();
      const before = count;
      const work = async () => {
        const client = await pool.connect();
        while (performance.now() < startedAt + 1000 * (warmUp ? WARM_UP_SECONDS : seconds))
          await save(client);
        client.release();
      };
      await Promise.all(Array.from({ length: CLIENTS }, work));
      return (1000 * (count - before)) / (performance.now() - startedAt);
    };

  return {
    close: () => pool.end(),
    contenders: {
      trialgate: ({ warmUp }) =>
        measureRate(
          server,
          () => {
            const [{ id }, value] = nextSave();
            const values = OIDS.map((oid) => ({ oid, value }));
            return { query: SAVE, variables: { input: { formId: `Form_${id}`, values } } };
          },
          { connections: CLIENTS, seconds: warmUp ? WARM_UP_SECONDS : seconds },
        ),
      bare: sqlContender(saveBare),
      oneStatement: sqlContender(saveMerged),
    },
  };
}
