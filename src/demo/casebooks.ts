import type { EventRecord } from '../loaders/casebooks/events.js';
import type { ParticipantRecord } from '../loaders/casebooks/participants.js';
import { updateAudited } from '../services/core/changes.js';
import type { Transaction } from '../services/core/transaction.js';
import { insertEvent } from '../services/events/insert.js';
import { writeValues } from '../services/forms/write-values.js';
import { writeContact } from '../services/participants/contact.js';
import { startThread } from '../services/queries/threads.js';
import type { ValueInput } from '../services/values/check-values.js';

// All data here is synthetic and derived from the participant's serial number, so every demo is identical.
const FIRST_NAMES = ['Ada', 'Bruno', 'Chiara', 'Dmitri', 'Elif', 'Femi', 'Greta'];
const LAST_NAMES = ['Example', 'Sample', 'Specimen', 'Placeholder', 'Synthetic'];
const NOTES = ['Seated, left arm', 'Measured twice', 'Large cuff used', 'Rested ten minutes first'];
const DRUGS = ['Amlodipine', 'Metformin', 'Atorvastatin', 'Ramipril', 'Aspirin'];

const pick = (list: readonly string[], index: number): string => list[index % list.length] ?? '';
const studyDate = (offset: number): string =>
  new Date(Date.UTC(2026, 0, 5 + offset)).toISOString().slice(0, 10);

const toValueInputs = (values: Record<string, string | number>, row = 1): ValueInput[] =>
  Object.entries(values).map(([oid, value]) => ({ oid, row, value: String(value) }));

const vitalsValues = (serial: number, visit: number): ValueInput[] =>
  toValueInputs({
    SYSBP: 142 + ((serial * 7) % 31) - visit * 6,
    DIABP: 84 + ((serial * 5) % 17) - visit * 3,
    WEIGHT: (58 + ((serial * 37) % 420) / 10).toFixed(1),
    NOTES: pick(NOTES, serial + visit),
  });

const historyValues = (serial: number): ValueInput[] => [
  ...toValueInputs({
    SEX: pick(['F', 'M'], serial),
    DIAGNOSED: studyDate(-400 - serial * 23),
    RISKS: pick(['SMOKING', 'DIABETES,FAMILY', 'FAMILY'], serial),
  }),
  ...toValueInputs({ DRUG: pick(DRUGS, serial), SINCE: 2015 + (serial % 9) }),
  ...(serial % 2 === 0 ? toValueInputs({ DRUG: pick(DRUGS, serial + 2), SINCE: '2024-06' }, 2) : []),
];

async function fillEvent(
  tx: Transaction,
  participant: ParticipantRecord,
  visit: { oid: string; repeat?: number; startDate: string | null; complete: boolean },
  values: Record<string, ValueInput[]>,
): Promise<EventRecord> {
  const event = await insertEvent(tx, participant, { repeat: 1, ...visit });
  for (const form of await tx.loaders.forms.of(event)) {
    const given = values[form.oid];
    if (given) await writeValues(tx, form, given);
    if (visit.complete) await updateAudited(tx, form, { status: 'COMPLETE' });
  }
  if (visit.complete) await updateAudited(tx, event, { status: 'COMPLETED' });
  return event;
}

/** Fills a casebook with demo data. `position` counts from 1 within the site, and the first four stay in data entry. */
export async function fillCasebook(
  tx: Transaction,
  participant: ParticipantRecord,
  serial: number,
  position: number,
): Promise<void> {
  const firstName = pick(FIRST_NAMES, serial);
  const lastName = pick(LAST_NAMES, serial);
  const email = `${firstName}.${participant.label}@example.org`.toLowerCase();
  writeContact(tx, participant, { firstName, lastName, email, mobile: `+44 7700 900${100 + serial}` });

  const start = serial * 3;
  const complete = position > 4;
  const screening = await fillEvent(
    tx,
    participant,
    { oid: 'SCREENING', startDate: studyDate(start), complete },
    { VITALS: vitalsValues(serial, 0), HISTORY: historyValues(serial) },
  );
  if (position % 6 === 2) {
    const [form = null] = await tx.loaders.forms.of(screening);
    const text = 'Please confirm this reading against the source.';
    await startThread(tx, { event: screening, form, itemOid: 'SYSBP', row: 1 }, { text });
  }
  if (position > 17) return;

  await fillEvent(
    tx,
    participant,
    { oid: 'BASELINE', startDate: studyDate(start + 14), complete },
    {
      DOSING: toValueInputs({
        DOSED: studyDate(start + 14),
        KIT: `K-${4000 + ((serial * 613) % 997)}`,
        ARM: pick(['ACTIVE', 'PLACEBO'], (serial * serial) % 7),
      }),
      GENOTYPE: toValueInputs({
        SAMPLE: `DNA-${7000 + serial}`,
        CYP2D6: pick(['*1/*1', '*1/*4', '*2/*41'], serial),
      }),
      FOLLOW_UP_CONTACT: toValueInputs({
        ADDRESS: `${serial} Example Street`,
        KIN_PHONE: `+44 7700 900${500 + serial}`,
        MAY_CALL: 'true',
      }),
    },
  );
  for (let repeat = 1; repeat <= position % 3; repeat++) {
    const visit = { oid: 'FOLLOW_UP', repeat, startDate: studyDate(start + 14 + 28 * repeat), complete };
    await fillEvent(tx, participant, visit, { VITALS: vitalsValues(serial, repeat) });
  }
  if (position % 5 === 3) {
    const ADVERSE_EVENT = toValueInputs({
      TERM: pick(['Headache', 'Dizziness', 'Dry cough'], serial),
      ONSET: studyDate(start + 20),
      SEVERITY: 'MILD',
    });
    await fillEvent(tx, participant, { oid: 'ADVERSE_EVENTS', startDate: null, complete }, { ADVERSE_EVENT });
  }
}
