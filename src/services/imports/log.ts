import sql from 'sql-template-tag';
import type { Queryable } from '../../database/statements.js';
import type { ImportOutcome } from '../../entities/vocabulary.js';
import { notFound } from '../../errors.js';
import { BYTE_ORDER_MARK, csvLine } from '../../formats/csv.js';
import type { Fault } from '../../formats/imports/row.js';
import { isUuid } from '../../loaders/ids.js';
import type { DataImportRecord } from '../../loaders/imports.js';
import { MAX_PAGE_SIZE } from '../../loaders/paging.js';
import { loadersFor, type Caller } from '../runtime.js';

export interface LogEntry extends Partial<Fault> {
  line: number;
  outcome: ImportOutcome;
  participantId?: string;
  eventOid?: string;
  eventRepeat?: number;
  formOid?: string;
}

/**
 * Takes the entries of each participant, from the one at `first` in the file on. That place and an entry's position
 * make an entry that is written twice collide.
 */
export async function writeLog(
  db: Queryable,
  importId: string,
  first: number,
  casebooks: LogEntry[][],
): Promise<void> {
  const numbered = casebooks.flatMap((entries, index) =>
    entries.map((entry, position) => ({ grouping: first + index, position, ...entry })),
  );
  await db.rows(sql`
    INSERT INTO import_entries (import_id, line, grouping, position, outcome, participant_id, event_oid, event_repeat,
      form_oid, item_oid, "row", code, message)
    SELECT ${importId}, line, grouping, position, outcome, "participantId", "eventOid", "eventRepeat",
      "formOid", "itemOid", "row", 'errorCode.' || code, message
    FROM json_to_recordset(${JSON.stringify(numbered)}) AS entry(line int, grouping int, position int, outcome text,
      "participantId" uuid, "eventOid" text, "eventRepeat" int, "formOid" text, "itemOid" text, "row" int, code text, message text)`);
}

const HEADINGS =
  'Line ParticipantID StudyEventOID StudyEventRepeatKey FormOID ItemOID ItemGroupRepeatKey Status Code Message';

async function* csvOf(caller: Caller, dataImport: DataImportRecord): AsyncGenerator<string> {
  yield BYTE_ORDER_MARK + csvLine(HEADINGS.split(' '));
  for (let after: string | null = null; ;) {
    const { nodes, pageInfo } = await loadersFor(caller).imports.entries(dataImport, {
      first: MAX_PAGE_SIZE,
      after,
    });
    yield nodes
      .map((each) =>
        csvLine([
          each.line,
          each.participantLabel,
          each.eventOid,
          each.eventRepeat,
          each.formOid,
          each.itemOid,
          each.row,
          each.outcome,
          each.code,
          each.message,
        ]),
      )
      .join('');
    if (!pageInfo.hasNextPage) return;
    after = pageInfo.endCursor;
  }
}

/** The log of one of the caller's own imports, as CSV. */
export async function downloadLog(caller: Caller, jobId: string): Promise<AsyncIterable<string>> {
  const dataImport = isUuid(jobId) ? await loadersFor(caller).imports.ofJob(jobId) : null;
  if (!dataImport) throw notFound('import');
  return csvOf(caller, dataImport);
}
