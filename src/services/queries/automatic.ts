import sql from 'sql-template-tag';
import { CHECKS } from '../../domain/design/checks.js';
import { parseValue } from '../../domain/values.js';
import type { EventDate } from '../../entities/enums.js';
import type { DataQueryEntity } from '../../entities/queries.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import { maskedItems } from '../../loaders/casebooks/items.js';
import { SYSTEM, type ClinicalRecord } from '../core/audit-entry.js';
import type { Transaction } from '../core/transaction.js';
import type { Finding } from '../forms/findings.js';
import type { CheckedValue } from '../values/check-values.js';
import { addEntry, isOpen, startThread, type Entry, type Subject } from './threads.js';

const TYPE_CHECK = 'type';
const CHECK_PASSES: Entry = { status: 'CLOSED', text: 'The check passes now.', actor: SYSTEM };

const COLUMN_OF = { Participant: sql`participant_id`, Event: sql`event_id`, Form: sql`form_id` };

async function queriesOf(tx: Transaction, record: ClinicalRecord): Promise<DataQueryEntity[]> {
  const { type, id } = record;
  if (type === 'Form' && !(await tx.loaders.forms.queried(record.event.participant)).has(id)) return [];
  return tx.query(sql`SELECT * FROM data_queries WHERE ${COLUMN_OF[type]} = ${id} ORDER BY opened_at, id`);
}

const raiseTypeQuery = (tx: Transaction, subject: Subject, fault: string): Promise<string> =>
  startThread(tx, subject, {
    text: `The value was kept as written, but it ${fault}.`,
    actor: SYSTEM,
    checkName: TYPE_CHECK,
  });

/** Keeps a form's queries true to its values. It acts on every query, whether or not the writer can see it. */
export async function followValueChanges(
  tx: Transaction,
  form: FormRecord,
  changes: CheckedValue[],
): Promise<void> {
  const queries = await queriesOf(tx, form);
  for (const { item, row, fault } of changes) {
    const subject = { event: form.event, form, itemOid: item.oid, row };
    let raised = false;
    for (const { id, status, checkName } of queries.filter(
      (query) => query.itemOid === item.oid && query.row === row,
    )) {
      const query = { ...subject, id, status };
      if (status === 'CLOSED') {
        await addEntry(tx, query, {
          status: 'CLOSED_MODIFIED',
          text: 'The value has changed.',
          actor: SYSTEM,
        });
      } else if (checkName === TYPE_CHECK && isOpen(status)) {
        if (fault) raised = true;
        else await addEntry(tx, query, { status: 'CLOSED', text: 'The value was corrected.', actor: SYSTEM });
      }
    }
    if (fault && !raised) await raiseTypeQuery(tx, subject, fault);
  }
}

type Checked = Pick<DataQueryEntity, 'checkName' | 'itemOid' | 'row'>;
const isSame = (a: Checked) => (b: Checked) =>
  a.checkName === b.checkName && a.itemOid === b.itemOid && a.row === b.row;

/** A change of the value would have made these Closed Modified. */
const closedByUsers = (tx: Transaction, form: FormRecord): Promise<Checked[]> =>
  tx.query(sql`
    SELECT check_name, item_oid, "row" FROM data_queries q WHERE form_id = ${form.id} AND status = 'CLOSED'
    AND (SELECT actor_kind FROM data_query_entries WHERE data_query_id = q.id ORDER BY position DESC LIMIT 1) = 'USER'`);

/**
 * Raises a query for each finding that is new or whose value changed, and closes those of findings that are gone.
 * So a query that a monitor closed stays closed while its value stands.
 */
export async function reconcileChecks(
  tx: Transaction,
  form: FormRecord,
  before: Finding[],
  after: Finding[],
  changes: Pick<CheckedValue, 'item' | 'row'>[] = [],
): Promise<void> {
  const changed = ({ itemOid, row }: Checked): boolean =>
    changes.some((each) => each.item.oid === itemOid && each.row === row);
  const open = (await queriesOf(tx, form)).filter(
    ({ checkName, status }) => checkName && checkName !== TYPE_CHECK && isOpen(status),
  );
  const subject = { event: form.event, form };
  for (const query of open) {
    // While a form is reopened its required items are not checked, which does not mend them.
    const always = query.checkName !== 'required' && CHECKS.includes(query.checkName ?? '');
    const checked = always || form.status === 'COMPLETE' || before.some(isSame(query)) || changed(query);
    if (!checked || after.some(isSame(query))) continue;
    await addEntry(tx, { ...query, ...subject }, CHECK_PASSES);
  }
  const raised = after.length === 0 ? [] : [...open, ...(await closedByUsers(tx, form))];
  for (const finding of after) {
    if (raised.some(isSame(finding)) || (before.some(isSame(finding)) && !changed(finding))) continue;
    await startThread(
      tx,
      { ...finding, ...subject },
      { text: finding.message, actor: SYSTEM, checkName: finding.checkName },
    );
  }
}

export async function followDateChange(
  tx: Transaction,
  event: EventRecord,
  eventDate: EventDate,
): Promise<void> {
  for (const query of await queriesOf(tx, event)) {
    if (query.eventDate !== eventDate || query.status !== 'CLOSED') continue;
    await addEntry(
      tx,
      { ...query, event, form: null },
      { status: 'CLOSED_MODIFIED', text: 'The date has changed.', actor: SYSTEM },
    );
  }
}

/** Nobody can answer a query about a removed record. */
export async function followRemoval(tx: Transaction, removed: ClinicalRecord): Promise<void> {
  const text = `The ${removed.type.toLowerCase()} was removed.`;
  for (const query of await queriesOf(tx, removed)) {
    if (query.status === 'CLOSED_MODIFIED') continue;
    const event = await tx.loaders.requireById('Event', query.eventId);
    const form = query.formId === null ? null : await tx.loaders.forms.byId(query.formId);
    await addEntry(tx, { ...query, event, form }, { status: 'CLOSED_MODIFIED', text, actor: SYSTEM });
  }
}

/** After a change of version, whose choices may differ: a value that no longer fits is kept, with a query. */
export async function recheckTypes(tx: Transaction, form: FormRecord): Promise<void> {
  const open = (await queriesOf(tx, form)).filter(({ status }) => isOpen(status));
  for (const { design, oid, row, value } of maskedItems(
    form,
    await tx.loaders.forms.unmaskedValues(form),
    () => true,
  )) {
    const subject = { event: form.event, form, itemOid: oid, row, checkName: TYPE_CHECK };
    const { fault } = design.choices ? parseValue(design, value) : {};
    const query = open.find(isSame(subject));
    if (fault && !query) await raiseTypeQuery(tx, subject, fault);
    if (design.choices && !fault && query) {
      await addEntry(tx, { ...query, ...subject }, CHECK_PASSES);
    }
  }
}
