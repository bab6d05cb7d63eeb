// A transformed file is stored as one row of JSON to a line, so that what is imported is what was previewed.
import { ApiError } from '../../errors.js';
import type { ImportRow } from '../../formats/imports/row.js';
import type { ByteSource } from '../../formats/tables/decode.js';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import type { QueuedFileRecord } from '../../loaders/exchange/transformations.js';
import type { Resource } from '../../permissions/resource.js';
import type { Caller } from '../core/runtime.js';
import { sourceOf } from '../imports/uploads.js';

export const ROWS_MEDIA_TYPE = 'application/x-ndjson';

export const storedRow = (row: ImportRow): string => `${JSON.stringify(row)}\n`;

export async function* readStoredRows(source: ByteSource, skip = 0): AsyncGenerator<ImportRow> {
  const decoder = new TextDecoder();
  let [rest, count] = ['', 0];
  for await (const bytes of source.open()) {
    const lines = (rest + decoder.decode(bytes, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (++count > skip) yield JSON.parse(line) as ImportRow;
  }
}

const shown = ({ line, label, event, form, faults = [] }: ImportRow, resource: Resource) => ({
  line,
  participantLabel: label,
  eventOid: event?.oid ?? null,
  eventRepeat: event?.repeat ?? null,
  startDate: event?.startDate ?? null,
  values: (form?.items ?? []).map(({ oid, row, value }) => ({ itemOid: oid, row, value, resource })),
  faults: faults.map(({ itemOid, message }) => (itemOid === undefined ? message : `${itemOid}: ${message}`)),
  resource,
});

/** Null unless the file was transformed, and the caller covers all that came of it. */
export async function previewRows(
  { runtime }: Caller,
  { rows, covered, resource }: QueuedFileRecord,
  page: { first?: number | null; skip?: number | null },
): Promise<ReturnType<typeof shown>[] | null> {
  const [first, skip] = [page.first ?? DEFAULT_PAGE_SIZE, page.skip ?? 0];
  if (first < 1 || first > MAX_PAGE_SIZE || skip < 0)
    throw new ApiError(
      'BAD_USER_INPUT',
      `"first" must be between 1 and ${MAX_PAGE_SIZE}, and "skip" not negative.`,
    );
  if (!rows || !covered) return null;
  const found: ImportRow[] = [];
  for await (const row of readStoredRows(sourceOf(runtime, rows), skip)) if (found.push(row) === first) break;
  return found.map((row) => shown(row, resource));
}
