// Compares the tables with the responses that clients received. It uses none of the product's code.

const FEED = `(SELECT kind, record_id, written FROM changes UNION ALL
  SELECT kind, record_id, written FROM pending_changes, json_to_recordset(entries) AS e(kind text, record_id uuid, written text[]))`;

/** For each kind of write: by serial number, how many times each of its parts is stored. */
const STORED_COUNTS_SQL = {
  save: `
    SELECT new_value AS serial, ${['SYSBP', 'DIABP', 'WEIGHT', 'NOTES'].map((oid) => `count(*) FILTER (WHERE field = '${oid}') AS ${oid}`)}
    FROM audit_entries JOIN participants p ON p.id = participant_id
    WHERE type = 'ITEM_VALUE' AND label LIKE 'SHARED-%' GROUP BY 1`,
  enrolment: `
    SELECT substr(label, 7) AS serial, 1 AS record, coalesce(a.count, 0) AS audit, coalesce(c.count, 0) AS feed
    FROM participants p
    LEFT JOIN (SELECT participant_id, count(*) FROM audit_entries WHERE type = 'PARTICIPANT_ADDED' GROUP BY 1) a ON participant_id = p.id
    LEFT JOIN (SELECT record_id, count(*) FROM ${FEED} c GROUP BY 1) c ON record_id = p.id
    WHERE label LIKE 'CRASH-%'`,
  query: `
    SELECT substr(text, 7) AS serial, count(*) AS record, sum(coalesce(a.count, 0)) AS audit, sum(coalesce(c.count, 0)) AS feed
    FROM data_query_entries
    LEFT JOIN (SELECT subject_id, count(*) FROM audit_entries WHERE type = 'DATA_QUERY_STATUS' GROUP BY 1) a ON subject_id = data_query_id
    LEFT JOIN (SELECT record_id, count(*) FROM ${FEED} c GROUP BY 1) c ON record_id = data_query_id
    WHERE text LIKE 'CRASH-%' GROUP BY 1`,
};

const TEST_PARTICIPANTS = `label ~ '^(SHARED|IMPORT)-'`;
const FORMS = `forms f JOIN events e ON e.id = event_id JOIN participants p ON p.id = e.participant_id`;

/** Each query returns a row for every record that violates its invariant. */
const INVARIANTS = {
  'values differ from their last audit entries': `
    SELECT label FROM ${FORMS} LEFT JOIN (
      SELECT form_id, jsonb_object_agg("row" || ':' || field, new_value ORDER BY sequence) AS audited
      FROM audit_entries WHERE type = 'ITEM_VALUE' GROUP BY 1) a ON form_id = f.id
    WHERE ${TEST_PARTICIPANTS} AND item_values <> coalesce(audited, '{}')`,
  'an old value is not the value before': `
    SELECT label FROM (
      SELECT label, old_value, lag(new_value) OVER (PARTITION BY form_id, field ORDER BY sequence) AS before
      FROM audit_entries JOIN participants p ON p.id = participant_id WHERE type = 'ITEM_VALUE' AND ${TEST_PARTICIPANTS}) a
    WHERE old_value IS DISTINCT FROM before`,
  'the feed has not one change for each save': `
    SELECT label FROM ${FORMS}
    LEFT JOIN (SELECT form_id, count(*) FROM audit_entries WHERE type = 'ITEM_VALUE' AND field IN ('NOTES', 'TERM') GROUP BY 1) a ON form_id = f.id
    LEFT JOIN (SELECT record_id, count(*) FROM ${FEED} c WHERE written && '{NOTES,TERM}' GROUP BY 1) c ON record_id = f.id
    WHERE ${TEST_PARTICIPANTS} AND a.count IS DISTINCT FROM c.count`,
  'an imported participant has not both rows, once': `
    SELECT label FROM participants p LEFT JOIN events e ON e.participant_id = p.id LEFT JOIN forms f ON event_id = e.id
    WHERE label LIKE 'IMPORT-%' GROUP BY 1
    HAVING count(f.id) <> 2 OR NOT bool_and(item_values = '{"1:TERM": "Rash", "1:ONSET": "2026-06-01"}')`,
  'a query has no entry': `
    SELECT id AS label FROM data_queries WHERE NOT EXISTS (SELECT FROM data_query_entries WHERE data_query_id = id)`,
};

async function findWriteProblems(sql, writes) {
  const stored = new Map();
  for (const [kind, statement] of Object.entries(STORED_COUNTS_SQL))
    for (const { serial, ...parts } of await sql(statement)) stored.set(`${kind} ${serial}`, parts);
  return writes.flatMap(({ kind, serial, acknowledged, unexpected }) => {
    const name = `${kind} ${serial}`;
    const parts = stored.get(`${kind} ${serial}`);
    if (unexpected) return `${name} got ${JSON.stringify(unexpected)}`;
    if (!parts) return acknowledged ? `${name} was acknowledged, and is lost` : [];
    const whole = Object.values(parts).every((count) => Number(count) === 1);
    return whole ? [] : `${name} is not stored whole and once: ${JSON.stringify(parts)}`;
  });
}

async function findImportProblems(sql, imports) {
  const counts = await sql(
    `SELECT substring(label, '^IMPORT-\\d+-') AS prefix, count(*)::int FROM participants GROUP BY 1`,
  );
  return imports.flatMap(({ prefix, mode, size, finished }) => {
    const count = counts.find((each) => each.prefix === prefix)?.count ?? 0;
    const consistent = count === size || (!finished && (count === 0 || mode === 'ROW_BY_ROW'));
    return consistent ? [] : `${prefix} (${mode}) has ${count} of its ${size} participants`;
  });
}

/**
 * Returns a description of each inconsistency in one snapshot. It first runs the SQL in `damage`,
 * if given, and rolls that back.
 */
export async function findProblems({ sql }, { writes, imports }, damage = '') {
  await sql(`BEGIN ISOLATION LEVEL REPEATABLE READ;
    SET LOCAL session_replication_role = replica; SET LOCAL enable_nestloop = off; ${damage}`);
  try {
    const problems = [...(await findWriteProblems(sql, writes)), ...(await findImportProblems(sql, imports))];
    for (const [problem, statement] of Object.entries(INVARIANTS))
      problems.push(...(await sql(statement)).map(({ label }) => `${problem}: ${label}`));
    return problems;
  } finally {
    await sql('ROLLBACK');
  }
}
