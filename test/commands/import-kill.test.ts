import { expect, test } from 'vitest';
import { verifyAudit } from '../../src/services/audit/verify.js';
import { startCommand } from '../support/command.js';
import { SECRET } from '../support/databases.js';
import { columns, waitForImport, startImport } from '../support/imports.js';
import { trialForTest } from '../support/trial.js';

const labels = Array.from({ length: 40 }, (_, index) => `KILLED-${index}`);
const file = ['ID,TERM', ...labels.flatMap((label) => [`${label},Rash`, `${label},Rash`])].join('\n');
const mapping = {
  participantColumn: 'ID',
  eventOid: 'ADVERSE_EVENTS',
  formOid: 'ADVERSE_EVENT',
  columns: columns('TERM'),
};

test.each([
  ['ROW_BY_ROW', 20],
  ['ALL_OR_NOTHING', 0],
])('%s loses and doubles nothing when its worker gets kill -9 halfway', async (mode, kept) => {
  const trial = await trialForTest({ worker: false });
  const importedForms = async () =>
    trial.sql(
      `SELECT count(*)::int FROM forms f JOIN events e ON e.id = event_id JOIN participants p ON p.id = participant_id
       WHERE label = ANY($1) AND item_values = '{"1:TERM": "Rash"}' GROUP BY p.id`,
      [labels],
    );
  // Holds the worker in the middle of one participant's transaction.
  await trial.sql(`
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      WHILE (SELECT label FROM participants WHERE id = NEW.participant_id) = '${labels[20]}'
        AND NOT EXISTS (SELECT FROM released) LOOP PERFORM pg_sleep(0.05); END LOOP;
      RETURN NEW;
    END $$;
    CREATE TABLE released ();
    CREATE TRIGGER hold BEFORE INSERT ON events FOR EACH ROW EXECUTE FUNCTION hold()`);
  const manager = trial.as('study-data-manager');
  const { id: environmentId } = await manager.environment('id');
  const options = { mode, createParticipants: true, siteOid: '101' };
  const id = await startImport(manager, 'tableImport', environmentId, file, { mapping, options });

  const env = { DATABASE_URL: trial.databaseUrl, TRIALGATE_SECRET: SECRET };
  const first = await startCommand(['serve'], env);
  const sleepingSessionsSql = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'`;
  await expect.poll(() => trial.sql(sleepingSessionsSql), { timeout: 60_000 }).toHaveLength(1);
  await first.stop('SIGKILL');
  expect(await importedForms()).toHaveLength(kept);

  await trial.sql('INSERT INTO released DEFAULT VALUES; UPDATE jobs SET lease_until = now()');
  await startCommand(['serve'], env);
  expect(await waitForImport(manager, id)).toMatchObject({ status: 'SUCCEEDED', counts: { INSERTED: 80 } });
  expect(await importedForms()).toEqual(labels.map(() => ({ count: 2 })));
  expect((await verifyAudit(trial.runtime)).breaks).toEqual([]);
});
