// What people do to one casebook. Each act gives steps for the player, with names in place of IDs.
// `random` makes the choices that both twins share: who acts, on which form, and when.
import { PASSWORD } from '../databases.js';
import { ARM, CONTACT, GENES } from './design.js';
import { odmFile, tableInput } from './import-files.js';
import { HOLDS } from './study.js';

const EVENT_OF = { DOSING: 'FIRST', LAB: 'FIRST', DIARY: 'FIRST', REVIEW: 'LATER', SUMMARY: 'LATER' };
const FORMS = ['DOSING', 'DOSING', 'DOSING', 'LAB', 'DIARY', 'REVIEW', 'REVIEW', 'SUMMARY'];
const reason = 'Checked against the source.';

export const step = (actor, mutation, input, more = {}) => ({ actor, mutation, input, ...more });

/** A form, and one of `actors` who may edit it. */
function target({ random, label }, actors, formOid = random.pick(FORMS)) {
  const able = actors.filter((actor) => formOid !== 'LAB' || HOLDS[actor].includes(GENES));
  const actor = random.pick(able.length > 0 ? able : ['holder']);
  const eventOid = EVENT_OF[formOid];
  return { actor, held: HOLDS[actor], label, eventOid, formOid, form: `${label}/${eventOid}/${formOid}` };
}

function save(context, actors, { formOid, ...options } = {}) {
  const place = target(context, actors, formOid);
  const values = context.content.values(context.key, { ...place, ...options });
  return [step(place.actor, 'formSave', { formId: place.form, values, reasonForChange: reason })];
}

function onForm(context, actors, mutation, input = {}) {
  const { actor, form } = target(context, actors);
  return [step(actor, mutation, { formId: form, ...input })];
}

const dosingOf = ({ label }) => `${label}/FIRST/DOSING`;
const eventOf = ({ label, random }) => `${label}/${random.pick(['FIRST', 'LATER'])}`;

/** Steps that leave nothing but hidden records. They need not happen in both twins. */
const unseen = ({ content, key }, secrets, steps) =>
  content.drawFor(secrets, key).chance() ? steps.map((each) => ({ ...each, unseen: true })) : [];

export const enrol = ({ label, site }) => [
  step('holder', 'participantAdd', { siteId: site, label }),
  ...['FIRST', 'LATER'].map((definitionId) =>
    step('holder', 'eventSchedule', { participantId: label, definitionId, startDate: '2020-06-01' }),
  ),
];

/** The first entry, while the form is on the version that has every item. */
export const firstEntry = (context) => save(context, ['site-holder'], { formOid: 'DOSING', version: 0 });

const complete = (context, formOid) => {
  // Strict checks on hidden items would refuse a holder in one twin only, so the blinded complete what they can.
  const { actor, form } = target(context, ['site-crc'], formOid);
  return [step(actor, 'formComplete', { formId: form })];
};

export const ACTS = {
  openEntry: (context) => save(context, ['site-crc', 'lab-crc', 'study-data-manager']),
  mixedEntry: (context) => save(context, ['site-holder', 'holder', 'pharmacist']),
  hiddenEntry: (context) => save(context, ['site-holder', 'holder', 'pharmacist'], { hiddenOnly: true }),
  contactEntry: (context) => save(context, ['site-crc'], { formOid: 'DIARY', hiddenOnly: true }),
  complete,
  clear: (context) => onForm(context, ['site-holder', 'site-crc'], 'formClear', { reasonForChange: reason }),
  reopen: (context) => onForm(context, ['site-crc', 'holder'], 'formReopen', { reasonForChange: reason }),

  /** A write to a hidden item by someone who may not read it. The refusal must not depend on its value. */
  guess: (context) => [
    step('study-data-manager', 'formSave', {
      formId: dosingOf(context),
      values: [{ oid: 'arm', value: context.random.pick(['active', null]) }],
    }),
  ],

  /** A form is verified and the casebook signed, and then a holder corrects it. */
  correctionAfterSigning(context) {
    const { label, random } = context;
    const { formOid, eventOid, form } = target(context, ['holder']);
    const signing = { expectedVersion: 'current', username: 'site-investigator', password: PASSWORD };
    return [
      ...Object.keys(EVENT_OF).flatMap((oid) => complete(context, oid)),
      step(random.pick(['site-monitor', 'holder']), 'formsVerify', { forms: [{ formId: form }] }),
      step('site-investigator', 'eventSign', { eventId: `${label}/${eventOid}`, ...signing }),
      step('site-investigator', 'participantSign', { participantId: label, ...signing }),
      ...save(context, ['site-holder'], { formOid: random.pick([formOid, 'DOSING']), hiddenOnly: true }),
    ];
  },

  verify(context) {
    const { actor, form, formOid } = target(context, ['site-monitor', 'holder']);
    return [...complete(context, formOid), step(actor, 'formsVerify', { forms: [{ formId: form }] })];
  },

  verifyItem: (context) => [
    ...complete(context, 'DOSING'),
    step('site-monitor', 'formsVerify', {
      forms: [{ formId: dosingOf(context), items: [{ oid: 'weight' }] }],
    }),
    step('holder', 'formsVerify', { forms: [{ formId: dosingOf(context), items: [{ oid: 'arm' }] }] }),
  ],

  /** The first event changes while the event that reads it is locked. */
  entryDuringLock(context) {
    const eventId = `${context.label}/LATER`;
    return [
      step('study-data-manager', 'eventLock', { eventId }),
      ...save(context, ['site-holder'], { formOid: 'DOSING' }),
      step('study-data-manager', 'eventUnlock', { eventId }),
    ];
  },

  removeAndRestore(context) {
    const input = { formId: target(context, ['holder']).form, reason };
    return ['formRemove', 'formRestore'].map((mutation) => step('holder', mutation, input));
  },

  removeAndRestoreEvent(context) {
    const input = { eventId: eventOf(context), reason };
    return ['eventRemove', 'eventRestore'].map((mutation) => step('study-data-manager', mutation, input));
  },

  changeVersion: (context) => [
    step(context.random.pick(['holder', 'study-data-manager']), 'formVersionChange', {
      formId: dosingOf(context),
      versionOid: context.random.pick(['DOSING_1', 'DOSING_2']),
      reason,
    }),
  ],

  contactDetails({ content, key, label }) {
    const { pick } = content.drawFor([CONTACT], key);
    const details = {
      firstName: pick(['Ada', 'Grace Brewster', null]),
      email: pick([`${label}@example.org`, null, undefined]),
      mobile: pick(['+44 7700 900123', undefined]),
    };
    return [step('site-crc', 'participantContactUpdate', { participantId: label, ...details })];
  },

  attachFile(context) {
    const text = context.content.drawFor([ARM], context.key).pick(['Active', 'Placebo, as planned']);
    const input = { formId: dosingOf(context), itemOid: 'scan', name: `${text}.txt`, upload: text };
    return [step('site-holder', 'formFileAttach', { ...input, reasonForChange: reason })];
  },

  openQuery: (context) => [
    step('site-monitor', 'dataQueryOpen', { formId: dosingOf(context), itemOid: 'weight', text: 'Sure?' }),
  ],

  hiddenNotes(context) {
    const about = { formId: dosingOf(context), itemOid: context.random.pick(['arm', 'dose']), text: 'Sure?' };
    return unseen(
      context,
      [ARM],
      [step('holder', 'dataQueryOpen', about), step('holder', 'annotationAdd', about)],
    );
  },

  hiddenCoding(context) {
    const codings = [{ formId: dosingOf(context), itemOid: 'reaction', expectedVersion: 'current' }];
    return unseen(context, [ARM], [step('holder', 'codingsSendBack', { codings, reason })]);
  },

  odmImport(context) {
    const { content, key, random } = context;
    const place = target(context, ['holder', 'holder', 'study-data-manager']);
    const values = content.values(key, { ...place, hiddenOnly: random.chance() });
    const items = content.itemsOf(place.formOid, place.held, -1);
    const withNote = (value) => {
      const { secrets } = items.find(({ oid }) => oid === value.oid);
      return { ...value, noted: content.drawFor(secrets, key, value.oid, value.row, 'note').chance(0.2) };
    };
    const upload = odmFile(place, items, values.map(withNote));
    return [step(place.actor, 'odmImport', { environmentId: 'environment', upload })];
  },

  tableImport(context) {
    const { content, key, random } = context;
    const place = target(context, ['holder', 'holder', 'study-data-manager']);
    const { actor, held, label, eventOid, formOid } = place;
    const oids = content.itemsOf(formOid, held, -1).flatMap(({ oid, group }) => (group.repeating ? [] : oid));
    const values = content.values(key, { ...place, hiddenOnly: random.chance() });
    const record = { id: label, ...Object.fromEntries(values.map(({ oid, value }) => [oid, value])) };
    const options = { mode: random.pick(['ROW_BY_ROW', 'ALL_OR_NOTHING']) };
    const table = tableInput({ eventOid, formOid }, oids, [record]);
    return [step(actor, 'tableImport', { environmentId: 'environment', options, ...table })];
  },

  /**
   * Rows without numbers, which the import has to match or add: open ones beside hidden rows, and hidden
   * ones, of which some fail.
   */
  rowImport({ content, key, label, random }) {
    const rows = (actor, oid, answers) =>
      step(actor, 'tableImport', {
        environmentId: 'environment',
        options: { mode: 'ROW_BY_ROW' },
        ...tableInput(
          { eventOid: 'FIRST', formOid: 'DOSING' },
          [oid],
          answers.map((answer) => ({ id: label, [oid]: answer })),
        ),
      });
    return [
      rows('study-data-manager', 'drug', [random.pick(['Headache', 'Cough'])]),
      rows('holder', 'kit', ['1', ...content.drawFor([ARM], key).some(['4', 'none', '9', '1.5', '2'])]),
    ];
  },

  queuedImport({ content, key, label }) {
    const kits = ['1', ...content.drawFor([ARM], key).some(['4', '9', '2'])];
    const { upload, mapping } = tableInput(
      { eventOid: 'FIRST', formOid: 'DOSING' },
      ['kit'],
      kits.map((kit) => ({ id: label, kit })),
    );
    const [environment, file] = [{ environmentId: 'environment' }, { queuedFileId: 'queuedFile' }];
    const transformation = { transformationId: 'transformation' };
    return [
      step(
        'holder',
        'transformationCreate',
        { ...environment, name: 'Kits', mapping },
        { creates: 'transformation' },
      ),
      step(
        'holder',
        'queuedFileAdd',
        { ...environment, ...transformation, name: 'kits.csv', upload },
        { creates: 'queuedFile' },
      ),
      step('holder', 'queuedFileTransform', { ...file, ...transformation }),
      step('holder', 'queuedFileImport', file),
    ];
  },

  /** A common event's form, found again by its open key item. */
  commonImport({ content, key, label, random }) {
    const related = content.drawFor([ARM], key).pick(['1', '4', null]);
    const table = tableInput(
      { eventOid: 'EVENTS', formOid: 'ADVERSE', keyItems: ['term'] },
      ['term', 'related'],
      [{ id: label, term: random.pick(['Headache', 'Odd feeling']), related }],
    );
    return [step('holder', 'tableImport', { environmentId: 'environment', ...table })];
  },
};
