import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine, type CsvCell } from '../../formats/csv.js';
import type { SealedReadRecord } from '../../loaders/access/sealed-reads.js';
import { MAX_PAGE_SIZE } from '../../loaders/core/paging.js';
import { generateFile, type GenerationContext } from '../files/generate.js';
import { batchesOf, pagesOf } from '../files/pages.js';
import type { JobKind } from '../jobs/job.js';

const COLUMNS = [
  'Record',
  'Tag',
  'Username',
  'Account',
  'Role',
  'Level',
  'Site',
  'From (UTC)',
  'Until (UTC)',
  'Participant',
  'Read at (UTC)',
  'Path',
] as const;

const formatLine = (cells: Partial<Record<(typeof COLUMNS)[number], CsvCell>>): string =>
  csvLine(COLUMNS.map((column) => cells[column]));

async function writePeriods({ tx, environment, write }: GenerationContext): Promise<void> {
  const pages = pagesOf(MAX_PAGE_SIZE, (page) => tx.loaders.sealedReads.periods(environment, page));
  for await (const { nodes } of pages) {
    for (const period of nodes) {
      await write(
        formatLine({
          Record: 'Could read',
          Tag: period.tag,
          Username: period.username,
          Account: period.service ? 'Service' : 'Person',
          Role: period.roleName,
          Level: period.level,
          Site: period.siteName ?? '(all sites)',
          'From (UTC)': period.from.toISOString(),
          'Until (UTC)': period.until?.toISOString(),
        }),
      );
    }
  }
}

async function formatSealedRead(
  { tx, contents }: GenerationContext,
  read: SealedReadRecord,
): Promise<string> {
  const { participantId } = read;
  const participant = participantId === null ? null : await tx.loaders.participants.byId(participantId);
  if (participant) contents.record('PARTICIPANT_VIEW', participant);
  return formatLine({
    Record: 'Did read',
    Tag: read.tag,
    Username: read.readerName,
    Participant: participantId && (participant?.label ?? '[withheld]'),
    'Read at (UTC)': read.at.toISOString(),
    Path: read.path,
  });
}

export const SEALED_READS_REPORT: JobKind<{ environmentId: string }> = {
  name: 'SEALED_READS_REPORT',
  description: 'Who could read each sealed tag and who did, as CSV.',
  run: (job, { environmentId }) =>
    generateFile(job, {
      action: 'USER_LIST',
      environmentId,
      mediaType: CSV_MEDIA_TYPE,
      readOnly: true,
      async make(generation) {
        const { tx, environment, write } = generation;
        await write(BYTE_ORDER_MARK + csvLine([...COLUMNS]));
        await writePeriods(generation);
        const batches = batchesOf(job, tx, MAX_PAGE_SIZE, (page) =>
          tx.loaders.sealedReads.reads(environment, page),
        );
        for await (const reads of batches)
          await write((await Promise.all(reads.map((read) => formatSealedRead(generation, read)))).join(''));
        return 'sealed-reads.csv';
      },
    }),
};
