// The casebook audit trail as CSV. It is read through the loader that masks it for the API.
import type { AuditType } from '../../entities/enums.js';
import { BYTE_ORDER_MARK, CSV_MEDIA_TYPE, csvLine, type CsvCell } from '../../formats/csv.js';
import type { AuditFilter, AuditPageRequest, AuditRecord } from '../../loaders/review/audit.js';
import { mayReadItem } from '../../loaders/review/audit-masking.js';
import { generateFile, type Generation } from '../files/generate.js';
import { batchesOf } from '../files/pages.js';
import { eventTitle, fileName, formTitle, siteName } from '../files/wording.js';
import type { JobKind } from '../jobs/job.js';

export type AuditSelection = { environmentId: string } & Pick<AuditPageRequest, 'filter' | 'orderBy'>;

const PAGE_SIZE = 500;
const QUERY_CHANGES: AuditType[] = [
  'DATA_QUERY_STATUS',
  'DATA_QUERY_ASSIGNEE',
  'ANNOTATION',
  'IMPORTED_NOTE',
];

const COLUMNS: Record<string, (entry: AuditRecord, site: string) => CsvCell> = {
  'Time (UTC)': ({ at }) => at.toISOString(),
  Actor: ({ actorName }) => actorName,
  'Actor kind': ({ actorKind }) => actorKind,
  Participant: ({ participant }) => participant.label,
  Site: (_entry, site) => site,
  Event: ({ event }) => event && eventTitle(event),
  Form: ({ form }) => form && formTitle(form),
  Change: ({ change }) => change,
  Field: ({ field }) => field,
  Row: ({ row }) => row,
  'Old value': ({ oldValue }) => oldValue,
  'New value': ({ newValue }) => newValue,
  Reason: ({ reason }) => reason,
  Withheld: ({ withheld, reasonWithheld }) => (withheld ? 'ENTRY' : reasonWithheld ? 'REASON' : null),
};

/** A job's parameters have been through JSON, which turns dates into text. */
const withDates = (filter: AuditFilter | null | undefined): AuditFilter => ({
  ...filter,
  from: filter?.from && new Date(filter.from),
  until: filter?.until && new Date(filter.until),
});

/** Records what a reader needs to be shown this entry, so that each download can be decided again. */
function noteEntry({ tx: { access }, contents }: Generation, entry: AuditRecord): void {
  const { participant, event, form, change, field } = entry;
  contents.note('AUDIT_VIEW', participant);
  contents.note('PARTICIPANT_VIEW', participant);
  if (event) contents.note('EVENT_VIEW', participant);
  if (entry.withheld) return;

  // Another system's record about a participant can quote their contact details.
  const mayQuoteContact = change === 'PARTICIPANT_CONTACT' || (change === 'IMPORTED_AUDIT_RECORD' && !form);
  if (mayQuoteContact && access.can('CONTACT_MANAGE', participant.resource))
    contents.note('CONTACT_MANAGE', participant);

  const itemOid = form && change !== 'FORM_ADDED' ? (field ?? '') : '';
  if (QUERY_CHANGES.includes(change))
    contents.note('QUERY_VIEW', participant, event && [event.oid, form?.oid ?? '', itemOid]);
  if (!form) return;

  // A reason can have been given for other items of the form too.
  const others =
    entry.reason === null
      ? []
      : [...form.design.items.keys()].filter((oid) => mayReadItem(access, form, oid));
  for (const oid of [itemOid, ...others])
    contents.note('FORM_READ', participant, [form.event.oid, form.oid, oid]);
}

async function lineOf(generation: Generation, entry: AuditRecord): Promise<string> {
  noteEntry(generation, entry);
  const site = await siteName(generation.tx.loaders, entry.participant);
  return csvLine(Object.values(COLUMNS).map((cell) => cell(entry, site)));
}

export const AUDIT_DOWNLOAD: JobKind<AuditSelection> = {
  name: 'AUDIT_DOWNLOAD',
  description: "The audit trail of an environment's participants, as CSV.",
  // An empty page refuses whatever filter the list would refuse.
  async check({ loaders }, { environmentId, filter }) {
    await loaders.audit.page(await loaders.requireById('Environment', environmentId), { filter, first: 0 });
  },
  run: (job, { environmentId, filter, orderBy }) =>
    generateFile(job, {
      action: 'AUDIT_VIEW',
      environmentId,
      mediaType: CSV_MEDIA_TYPE,
      readOnly: true,
      async make(generation) {
        const { tx, environment, at, contents, write } = generation;
        const { siteIds, participantId, eventId, formId } = filter ?? {};
        contents.search = { siteIds, participantId, eventId, formId };
        await write(BYTE_ORDER_MARK + csvLine(Object.keys(COLUMNS)));
        for await (const entries of batchesOf(job, tx, PAGE_SIZE, (page) =>
          tx.loaders.audit.page(environment, { ...page, filter: withDates(filter), orderBy }),
        )) {
          const lines = await Promise.all(entries.map((entry) => lineOf(generation, entry)));
          await write(lines.join(''));
        }
        return fileName([environment.protocol || environment.studyName, 'audit-trail'], at, 'csv');
      },
    }),
};
