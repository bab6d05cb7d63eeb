// Generates a study design with open, tagged and contact items, and logic that runs between them.
import { INVENTED_VERSION } from '../../../src/demo/dictionary.js';
import { choices, elsewhere, formOf, group, item } from '../forms.js';
import { randomFor } from './random.js';

export const [ARM, GENES, CONTACT] = ['unblinded', 'genetics', 'contact'];

const NUMBERS = ['1', '4', '9'];
const TERMS = ['Headache', 'Nausea', 'Odd feeling'];

/**
 * An item that people enter. `answers` are few, so that a correction often changes nothing. `secrets` says what must
 * protect it. That is stated here, and not taken from the product, which has to work out the inherited tags itself.
 */
const entered = (oid, dataType, answers, secrets = [], more = {}) =>
  item(oid, dataType, { answers, secrets, ...more });
const tagged = (oid, dataType, answers, tag, more = {}) =>
  entered(oid, dataType, answers, [tag], { tags: [tag], ...more });
const calculated = (oid, calculation, more = {}) => item(oid, 'TEXT', { calculation, ...more });
const repeat = (oid, items, more = {}) => group(oid, items, { repeating: true, ...more });

function dosing({ maybe, pick, some }) {
  const checked = () => ({ verification: pick(['REQUIRED', 'OPTIONAL']) });
  const main = [
    entered('weight', 'INTEGER', ['60', '80', '120'], [], {
      constraint: '. < 100',
      verification: 'REQUIRED',
    }),
    entered('symptom', 'TEXT', TERMS, [], { ...maybe({ required: true }), ...maybe({ default: 'Cough' }) }),
    tagged('arm', 'SELECT_ONE', ['active', 'placebo'], ARM, {
      choices: choices('active', 'placebo'),
      required: true,
      ...maybe({ strictRequired: true }),
      ...checked(),
    }),
    entered('dose', 'INTEGER', NUMBERS, [ARM], {
      relevant: "${arm} = 'active'",
      constraint: pick(['. < 5', '. * 20 < ${weight}']),
      ...maybe({ required: true }),
      ...maybe({ default: '4' }),
      ...checked(),
    }),
    tagged('reaction', 'TEXT', TERMS, ARM, maybe({ requiredIf: '${dose} > 1' })),
    tagged('marker', 'INTEGER', NUMBERS, GENES, { ...maybe({ relevant: '${weight} > 70' }), ...checked() }),
    item('scan', 'FILE', { tags: [ARM] }),
    ...some(
      [
        calculated('half', '${weight} div 2'),
        calculated('total', '${weight} * ${dose}', { constraint: '. < 400', ...checked() }),
        calculated('risk', 'coalesce(${marker}, 0) + coalesce(${dose}, 0)'),
        calculated('ifActive', '${weight} + 1', { relevant: "${arm} = 'active'" }),
        calculated('drugCount', 'count(${drug})'),
        calculated('rowCount', 'count(${drugs})'),
        calculated('kitSum', 'sum(${kit})'),
      ],
      0.7,
    ),
  ];
  const batchTag = pick([ARM, GENES]);
  const drugs = repeat('drugs', [
    entered('drug', 'TEXT', TERMS, [], maybe({ required: true })),
    entered('amount', 'INTEGER', NUMBERS, [], { ...maybe({ default: '2' }), ...checked() }),
    tagged('batch', 'INTEGER', NUMBERS, batchTag, {
      ...pick([{}, { required: true }, { default: '7' }]),
      ...checked(),
    }),
    ...some(
      [calculated('line', "concat(position(..), ' ', ${drug})"), calculated('load', '${batch} * 2')],
      0.7,
    ),
  ]);
  const kits = repeat(
    'kits',
    [
      tagged('kit', 'INTEGER', NUMBERS, ARM, { constraint: '. < 5', ...checked() }),
      tagged('returned', 'INTEGER', NUMBERS, ARM, pick([{}, { required: true }, { default: '0' }])),
      calculated('used', '${kit} - ${returned}'),
    ],
    maybe({ relevant: "${arm} = 'active'" }),
  );
  // The second version drops a hidden item, tightens a check on another, and adds a hidden result.
  const revised = main
    .filter(({ oid }) => oid !== 'reaction')
    .map((each) => (each.oid === 'dose' ? { ...each, constraint: '. < 2' } : each))
    .concat(calculated('armCode', "if(${arm} = 'active', 1, '')"));
  return formOf('DOSING', [group('main', main), drugs, kits], [group('main', revised), drugs, kits]);
}

/** Its placement is tagged, so the whole form is hidden. */
const lab = ({ maybe }) =>
  formOf('LAB', [
    group('main', [
      entered('gene', 'INTEGER', NUMBERS, [GENES], { constraint: '. < 5', ...maybe({ required: true }) }),
      entered('finding', 'TEXT', TERMS, [GENES], maybe({ relevant: '${gene} > 1' })),
      entered('level', 'INTEGER', NUMBERS, [GENES, ARM], { tags: [ARM], ...maybe({ default: '1' }) }),
    ]),
    repeat('samples', [entered('sample', 'INTEGER', NUMBERS, [GENES])]),
  ]);

const diary = ({ maybe }) =>
  formOf('DIARY', [
    group('main', [
      entered('pain', 'INTEGER', NUMBERS, [], { verification: 'REQUIRED' }),
      entered('phone', 'TEXT', ['555 0100', '555 0199 12'], [CONTACT], {
        contact: true,
        constraint: 'string-length(.) < 9',
        ...maybe({ required: true }),
      }),
      calculated('prefix', 'substr(${phone}, 0, 7)'),
      tagged('adjustment', 'INTEGER', NUMBERS, ARM, maybe({ relevant: '${pain} > 1' })),
    ]),
  ]);

/** It reads the other forms, and rules write into it. */
const review = ({ some }) =>
  formOf('REVIEW', [
    group('main', [
      entered('pulse', 'INTEGER', NUMBERS, [], { verification: 'REQUIRED' }),
      tagged('flag', 'INTEGER', NUMBERS, ARM),
      item('copied', 'INTEGER'),
      calculated('farArm', elsewhere('DOSING', 'arm')),
      entered('followUp', 'INTEGER', NUMBERS, [ARM], { relevant: "${farArm} = 'active'", required: true }),
      ...some(
        [
          calculated('farWeight', elsewhere('DOSING', 'weight')),
          calculated('farKits', `count(${elsewhere('DOSING', 'kit')})`),
          calculated('farGene', elsewhere('LAB', 'gene')),
          calculated('farPhone', elsewhere('DIARY', 'phone')),
        ],
        0.7,
      ),
    ]),
  ]);

/** Nobody enters anything hidden here, but a result depends on what rules and people wrote elsewhere. */
const summary = () =>
  formOf('SUMMARY', [
    group('main', [
      entered('score', 'INTEGER', NUMBERS),
      calculated('farFlag', elsewhere('REVIEW', 'flag'), { constraint: '. < 5' }),
    ]),
  ]);

const adverse = () =>
  formOf('ADVERSE', [
    group('main', [entered('term', 'TEXT', TERMS), tagged('related', 'INTEGER', NUMBERS, ARM)]),
  ]);

const verbatim = (formOid, itemOid) => ({ formOid, itemOid });
const column = (eventOid, formOid, itemOid) => ({ eventOid, formOid, itemOid });

export function generateDesign(seed) {
  const random = randomFor(seed, 'design');
  const place = (formOid, more = {}) => ({
    formOid,
    required: random.chance(),
    verification: random.pick(['ITEM_LEVEL', 'REQUIRED']),
    ...more,
  });
  const event = (oid, kind, ...forms) => ({ oid, name: oid, kind, repeating: kind === 'COMMON', forms });
  const columns = [column('FIRST', 'DOSING', 'arm'), column('FIRST', 'LAB', 'gene')];
  return {
    forms: [dosing, lab, diary, review, summary, adverse].map((generate) => generate(random)),
    events: [
      event(
        'FIRST',
        'VISIT',
        place('DOSING'),
        place('LAB', { tag: GENES }),
        place('DIARY', { participantFacing: true }),
      ),
      event('LATER', 'VISIT', place('REVIEW'), place('SUMMARY')),
      event('EVENTS', 'COMMON', place('ADVERSE')),
    ],
    coding: {
      meddraVersion: INVENTED_VERSION,
      verbatims: [
        verbatim('DOSING', 'symptom'),
        verbatim('DOSING', 'reaction'),
        verbatim('LAB', 'finding'),
        verbatim('ADVERSE', 'term'),
      ],
    },
    tables: { PARTICIPANT_MATRIX: columns, QUERIES: columns },
    reviewTables: [
      {
        oid: 'DOSES',
        name: 'Doses',
        formOid: 'DOSING',
        eventOids: ['FIRST'],
        columns: [{ itemOid: 'weight' }, { itemOid: 'dose' }, ...columns],
      },
    ],
  };
}

/** The design as the product stores it, without the generator's notes. */
export const publishable = (design) =>
  JSON.parse(
    JSON.stringify(design, (key, value) => (['answers', 'secrets'].includes(key) ? undefined : value)),
  );
