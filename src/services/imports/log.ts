import sql from 'sql-template-tag';
import type { Connection } from '../../database/database.js';
import type { Queryable } from '../../database/statements.js';
import type { ImportOutcome } from '../../entities/enums.js';
import { ImportEntryEntity } from '../../entities/imports.js';
import { notFound } from '../../errors.js';
import { BYTE_ORDER_MARK, csvLine } from '../../formats/csv.js';
import type { ImportProblem } from '../../formats/imports/row.js';
import { isUuid } from '../../loaders/core/ids.js';
import { MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import type { DataImportRecord } from '../../loaders/exchange/imports.js';
import { loadersFor, type Caller } from '../core/runtime.js';
import { pagesOf } from '../files/pages.js';
import { ReadRecorder } from '../sealed-reads/recorder.js';

export interface LogEntry extends Partial<ImportProblem> {
  line: number;
  outcome: ImportOutcome;
  participantId?: string;
  eventOid?: string;
  eventRepeat?: number;
  formOid?: string;
}

/**
 * Inserts log entries, given as one list for each participant. `first` is the first participant's index in the file.
 * That index and an entry's position are part of the key, so writing an entry twice fails.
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
  await db.query(sql`
    INSERT INTO import_entries (import_id, line, grouping, position, outcome, participant_id, event_oid, event_repeat,
      form_oid, item_oid, "row", code, message)
    SELECT ${importId}, line, grouping, position, outcome, "participantId", "eventOid", "eventRepeat",
      "formOid", "itemOid", "row", 'errorCode.' || code, message
    FROM json_to_recordset(${JSON.stringify(numbered)}) AS entry(line int, grouping int, position int, outcome text,
      "participantId" uuid, "eventOid" text, "eventRepeat" int, "formOid" text, "itemOid" text, "row" int, code text, message text)`);
}

export async function clearLog(db: Connection, importId: string): Promise<void> {
  await db.manager.delete(ImportEntryEntity, { importId });
}

const COLUMNS = {
  Line: 'line',
  ParticipantID: 'participantLabel',
  StudyEventOID: 'eventOid',
  StudyEventRepeatKey: 'eventRepeat',
  FormOID: 'formOid',
  ItemOID: 'itemOid',
  ItemGroupRepeatKey: 'row',
  Status: 'outcome',
  Code: 'code',
  Message: 'message',
} as const;

async function* streamCsv(caller: Caller, dataImport: DataImportRecord): AsyncGenerator<string> {
  yield BYTE_ORDER_MARK + csvLine(Object.keys(COLUMNS));
  const pages = pagesOf(MAX_PAGE_SIZE, (page) => loadersFor(caller).imports.entries(dataImport, page));
  for await (const { nodes } of pages)
    yield nodes.map((entry) => csvLine(Object.values(COLUMNS).map((field) => entry[field]))).join('');
}

/** Streams the log of one of the caller's own imports as CSV. */
export async function downloadLog(caller: Caller, jobId: string): Promise<AsyncIterable<string>> {
  const dataImport = isUuid(jobId) ? await loadersFor(caller).imports.ofJob(jobId) : null;
  if (!dataImport) throw notFound('import');
  await new ReadRecorder(caller).recordImportLog(dataImport.importId);
  return streamCsv(caller, dataImport);
}
