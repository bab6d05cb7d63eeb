import type { EventRecord } from '../loaders/casebooks/events.js';
import type { ParticipantRecord } from '../loaders/casebooks/participants.js';
import { updateAudited } from '../services/core/changes.js';
import type { Transaction } from '../services/core/transaction.js';
import { insertEvent } from '../services/events/insert.js';
import { writeValues } from '../services/forms/write-values.js';
import { writeContact } from '../services/participants/contact.js';
import { startThread } from '../services/queries/threads.js';
import type { ValueInput } from '../services/values/check-values.js';

// Everything here is synthetic, and follows from the participant's serial number, so every demo is the same.
const FIRST_NAMES = ['Ada', 'Bruno', 'Chiara', 'Dmitri', 'Elif', 'Femi', 'Greta'];
const LAST_NAMES = ['Example', 'Sample', 'Specimen', 'Placeholder', 'Synthetic'];
const NOTES = ['Seated, left arm', 'Measured twice', 'Large cuff used', 'Rested ten minutes first'];
const DRUGS = ['Amlodipine', 'Metformin', 'Atorvastatin', 'Ramipril', 'Aspirin'];

const pick = (list: readonly string[], index: number): string => list[index % list.length] ?? '';
const day = (offset: number): string => new Date(Date.UTC(2026, 0, 5 + offset)).toISOString().slice(0, 10);

const answers = (values: Record<string, string | number>, row = 1): ValueInput[] =>
  Object.entries(values).map(([oid, value]) => ({ oid, row, value: String(value) }));

const vitals = (serial: number, visit: number): ValueInput[] =>
  answers({
    SYSBP: 142 + ((serial * 7) % 31) - visit * 6,
    DIABP: 84 + ((serial * 5) % 17) - visit * 3,
    WEIGHT: (58 + ((serial * 37) % 420) / 10).toFixed(1),
    NOTES: pick(NOTES, serial + visit),
  });

const history = (serial: number): ValueInput[] => [
  ...answers({
    SEX: pick(['F', 'M'], serial),
    DIAGNOSED: day(-400 - serial * 23),
    RISKS: pick(['SMOKING', 'DIABETES,FAMILY', 'FAMILY'], serial),
  }),
  ...answers({ DRUG: pick(DRUGS, serial), SINCE: 2015 + (serial % 9) }),
  ...(serial % 2 === 0 ? answers({ DRUG: pick(DRUGS, serial + 2), SINCE: '2024-06' }, 2) : []),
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

/** `position` is the participant's place at the site: the first ones are still in data entry. */
export async function fillCasebook(
  tx: Transaction,
  participant: ParticipantRecord,
  serial: number,
  position: number,
): Promise<void> {
  const [firstName, lastName] = [pick(FIRST_NAMES, serial), pick(LAST_NAMES, serial)];
  const email = `${firstName}.${participant.label}@example.org`.toLowerCase();
  writeContact(tx, participant, { firstName, lastName, email, mobile: `+44 7700 900${100 + serial}` });

  const start = serial * 3;
  const complete = position > 4;
  const screening = await fillEvent(
    tx,
    participant,
    { oid: 'SCREENING', startDate: day(start), complete },
    { VITALS: vitals(serial, 0), HISTORY: history(serial) },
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
    { oid: 'BASELINE', startDate: day(start + 14), complete },
    {
      DOSING: answers({
        DOSED: day(start + 14),
        KIT: `K-${4000 + ((serial * 613) % 997)}`,
        ARM: pick(['ACTIVE', 'PLACEBO'], (serial * serial) % 7),
      }),
      GENOTYPE: answers({
        SAMPLE: `DNA-${7000 + serial}`,
        CYP2D6: pick(['*1/*1', '*1/*4', '*2/*41'], serial),
      }),
      FOLLOW_UP_CONTACT: answers({
        ADDRESS: `${serial} Example Street`,
        KIN_PHONE: `+44 7700 900${500 + serial}`,
        MAY_CALL: 'true',
      }),
    },
  );
  for (let repeat = 1; repeat <= position % 3; repeat++) {
    const visit = { oid: 'FOLLOW_UP', repeat, startDate: day(start + 14 + 28 * repeat), complete };
    await fillEvent(tx, participant, visit, { VITALS: vitals(serial, repeat) });
  }
  if (position % 5 === 3) {
    const ADVERSE_EVENT = answers({
      TERM: pick(['Headache', 'Dizziness', 'Dry cough'], serial),
      ONSET: day(start + 20),
      SEVERITY: 'MILD',
    });
    await fillEvent(tx, participant, { oid: 'ADVERSE_EVENTS', startDate: null, complete }, { ADVERSE_EVENT });
  }
}
