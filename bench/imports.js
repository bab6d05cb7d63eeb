// Imports a table of 2 million generated values, with audit on. Run: npm run build && node bench/imports.js [PARTICIPANTS]
import assert from 'node:assert/strict';
import sql from 'sql-template-tag';
import { transact } from '../dist/services/core/transaction.js';
import { requestTableImport, TABLE_IMPORT } from '../dist/services/imports/tables.js';
import { receiveImportUpload } from '../dist/services/imports/uploads.js';
import { generateDesign, measure, startStudy, withRuntime } from './study.js';

const PARTICIPANTS = Number(process.argv[2] ?? 5000);
const EVENTS = 10;
const ITEMS = 40;
const VALUES = PARTICIPANTS * EVENTS * ITEMS;
const { items, design } = generateDesign({ events: EVENTS, forms: 1, items: ITEMS });

async function* table() {
  yield Buffer.from(`Subject,Visit,Date,${items.map(({ oid }) => oid).join()}\n`);
  for (let participant = 1; participant <= PARTICIPANTS; participant++) {
    const cells = items.map(
      ({ dataType }, index) => (dataType === 'TEXT' ? 'note ' : '') + (participant + index),
    );
    const rows = design.events.map(({ oid }) => `P${participant},${oid},2026-01-01,${cells.join()}\n`);
    yield Buffer.from(rows.join(''));
  }
}

await withRuntime(async (runtime) => {
  const { job, environmentId: id } = await startStudy(runtime, design);
  const environmentId = `Environment_${id}`;
  const { upload } = await receiveImportUpload(job, environmentId, table());
  await requestTableImport(job, {
    environmentId,
    upload,
    mapping: {
      participantColumn: 'Subject',
      eventColumn: 'Visit',
      startDateColumn: 'Date',
      formOid: 'F0',
      columns: items.map(({ oid }) => ({ column: oid })),
    },
    options: { mode: 'ROW_BY_ROW', createParticipants: true, createVisits: true, siteOid: 'S' },
  });
  const [queued] = await runtime.db.query(sql`SELECT id, sealed_parameters AS sealed FROM jobs`);
  const parameters = JSON.parse(runtime.keys.decrypt(queued.sealed, queued.id));
  await measure('TABLE_IMPORT', VALUES, async () => transact(job, await TABLE_IMPORT.run(job, parameters)));
  const [{ count }] = await runtime.db.query(
    sql`SELECT count(*)::int FROM audit_entries WHERE type = 'ITEM_VALUE'`,
  );
  assert.equal(count, VALUES);
});
