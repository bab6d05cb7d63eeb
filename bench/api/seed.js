// Fills a study straight into the tables, which is a hundred times as fast as entering it.
import sql from 'sql-template-tag';
import { startSession } from '../../dist/identity/sessions.js';
import { addSite } from '../../dist/services/studies/sites.js';
import { fillCasebooks, generateDesign, startStudy } from '../study.js';

const EVENTS = 10;
const FORMS = 4;
const ITEMS = 10;
const { items, design } = generateDesign({ events: EVENTS, forms: FORMS, items: ITEMS });

/** One open query for each participant, and one audit entry for each form, stored in the order of their times. */
async function fillQueriesAndAudit(db, environmentId) {
  await db.query(sql`
    INSERT INTO data_queries (id, environment_id, participant_id, event_id, form_id, item_oid, "row", status, opened_at)
    SELECT gen_random_uuid(), ${environmentId}, e.participant_id, e.id, f.id, 'I0', 1, 'NEW', now() - random() * interval '90 days'
    FROM events e JOIN forms f ON f.event_id = e.id WHERE e.oid = 'E0' AND f.oid = 'F0' ORDER BY 9`);
  // Visits are spread evenly over a year, so that the newest page holds as many of them in a study of any size.
  await db.query(sql`
    WITH visits AS MATERIALIZED (SELECT id, participant_id, now() - (1 + random() * 365) * interval '1 day' AS at FROM events)
    INSERT INTO audit_entries (stream, sequence, at, type, actor_kind, actor_name, environment_id, participant_id,
      event_id, form_id, field, "row", new_value, sealed, mac)
    SELECT 'participant:' || e.participant_id, row_number() OVER (PARTITION BY e.participant_id ORDER BY e.at, f.oid), e.at,
      'ITEM_VALUE', 'OPERATOR', 'operator', ${environmentId}, e.participant_id, e.id, f.id, 'I0', 1, f.item_values->>'1:I0', FALSE, ''
    FROM visits e JOIN forms f ON f.event_id = e.id
    ORDER BY 3`);
  await db.query(sql`
    INSERT INTO audit_streams (stream, sequence, at, mac, seal)
    SELECT 'participant:' || id, ${EVENTS * FORMS}, now(), '', '' FROM participants`);
}

/**
 * Seeds a study, and returns sessions for three accounts: a coordinator at the first site, which has a twentieth of the participants, one at
 * the second, which has an equal share of the rest, and a monitor who holds a site role at every site.
 */
export async function seed(runtime, { sites, participants }) {
  const { db } = runtime;
  const { environmentId } = await startStudy(runtime, design, async (tx, environment, first) => {
    const others = [];
    for (let n = 1; n < sites; n++)
      others.push(await addSite(tx, environment, { oid: `S${n}`, name: `S${n}` }));
    const siteOf = sql`CASE WHEN n % 20 = 0 THEN ${first}::uuid ELSE (${others}::uuid[])[1 + (n - n / 20) % ${others.length}] END`;
    await fillCasebooks(tx, environment.id, siteOf, { participants, design, items });
    await tx.query(sql`ANALYZE`);
    await fillQueriesAndAudit(tx, environment.id);
  });
  await db.query(sql`
    INSERT INTO role_assignments (id, user_id, environment_id, role_id, site_id)
    SELECT gen_random_uuid(), a.user_id, a.environment_id, a.role_id, s.id
    FROM role_assignments a JOIN users u ON u.id = a.user_id JOIN sites s USING (environment_id)
    WHERE u.username = 'site-monitor' ON CONFLICT DO NOTHING`);
  // The study uses the demo's accounts. Removing the demo marker lets `trialgate serve` open the
  // database.
  await db.query(sql`DELETE FROM installation`);
  await db.query(sql`VACUUM ANALYZE`);

  const participantsOf = async (username) => {
    const rows = await db.query(sql`
      SELECT p.id FROM participants p JOIN role_assignments a USING (site_id) JOIN users u ON u.id = a.user_id
      WHERE username = ${username} ORDER BY p.id LIMIT 250`);
    return rows.map(({ id }) => id);
  };
  const account = async (username) => {
    const [{ id }] = await db.query(sql`SELECT id FROM users WHERE username = ${username}`);
    return { id, token: await startSession(db, id) };
  };
  return {
    environmentId,
    participantIds: await participantsOf('site-crc'),
    otherIds: await participantsOf('other-site-crc'),
    otherCoordinator: await account('other-site-crc'),
    coordinator: await account('site-crc'),
    monitor: await account('site-monitor'),
  };
}
