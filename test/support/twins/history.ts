// Generates one twin's history: the steps that the player sends to the API.
import { ACTS, enrol, firstEntry, step } from './acts.js';
import { contentGenerator } from './content.js';
import { ARM } from './design.js';
import { randomFor } from './random.js';
import { generateRules } from './rules.js';
import { HOLDS } from './study.js';

/** Listed in `varied`, it makes everything at the second site differ between the twins. */
export const OTHER_SITE = 'other site';

export const HOME_LABELS = ['H1', 'H2'];
const ENTRIES = ['openEntry', 'mixedEntry', 'hiddenEntry'];

const study = { studyId: 'study' };
const environment = { environmentId: 'environment' };
const publish = (actor) => step(actor, 'studyPublish', environment);

/** Acts on the whole study. A blinded manager does some, and must learn nothing from their answers. */
const STUDY_ACTS = {
  runRules: () => [step('holder', 'rulesRun', environment)],
  runRulesBlinded: () => [step('study-data-manager', 'rulesRun', environment)],
  migrate: ({ pick }) => [
    step(pick(['holder', 'study-data-manager']), 'formsMigrate', {
      ...environment,
      formOid: 'DOSING',
      fromVersionOid: 'DOSING_1',
      toVersionOid: 'DOSING_2',
      reason: 'Amended.',
    }),
  ],
  publishVersion({ pick }) {
    const form = { ...study, formOid: 'REVIEW' };
    const item = { label: 'Added', dataType: 'TEXT', calculation: pick(['${flag} + 1', '${pulse} + 1']) };
    return [
      step('holder', 'designDraftAdd', { ...form, versionOid: 'REVIEW_1' }),
      step('holder', 'designDraftItemSet', { ...form, itemOid: 'added', item }),
      step('holder', 'designDraftFinish', form),
      publish(pick(['holder', 'study-data-manager'])),
    ];
  },
  /** The form that reads the others is archived while they change, and must be recalculated when it is restored. */
  archiveAndRestore(_random, act) {
    const archive = (archived) => [
      step('holder', 'designFormArchive', { ...study, eventOid: 'LATER', formOid: 'REVIEW', archived }),
      publish('study-data-manager'),
    ];
    return [...archive(true), ...act(ACTS.hiddenEntry), ...archive(false)];
  },
  makeFiles: () => [
    step('holder', 'datasetRun', { datasetId: 'dataset', format: 'CSV' }),
    step('holder', 'dataQueriesDownload', environment),
  ],
  changeVerification: ({ pick }) => [
    step('holder', 'designFormUpdate', {
      ...study,
      eventOid: 'FIRST',
      formOid: 'DOSING',
      verification: pick(['ITEM_LEVEL', 'REQUIRED']),
    }),
    publish('holder'),
  ],
};

/**
 * Generates the steps at the second site. If that site is varied, even its number of participants differs between
 * twins.
 */
function otherSite({ seed, design, varied, twin }) {
  const differs = varied.includes(OTHER_SITE);
  const ownSeed = `${seed} away ${differs ? twin : ''}`;
  const content = contentGenerator({ seed: ownSeed, design, varied, twin });
  const labels = differs && twin === 1 ? ['A1', 'A2'] : ['A1'];
  const run = (act, label, key) =>
    act({ content, label, key, site: 'away', random: randomFor(ownSeed, key) }).map((each) => ({
      ...each,
      // The pharmacist has no role there.
      actor: each.actor === 'pharmacist' ? 'site-holder' : each.actor,
      unseen: differs || each.unseen,
    }));
  return {
    opening: labels.flatMap((label) => [enrol, firstEntry].flatMap((act) => run(act, label, label))),
    interlude(key) {
      const { chance, pick } = randomFor(ownSeed, key, 'whether');
      const name = pick(['mixedEntry', 'hiddenEntry', 'odmImport', 'hiddenNotes']);
      return chance(0.15) ? run(ACTS[name], pick(labels), key) : [];
    },
  };
}

/** Every kind of act occurs at least once, in an order that the seed decides. */
export function generateHistory(twinOptions) {
  const { seed } = twinOptions;
  const content = contentGenerator(twinOptions);
  const away = otherSite(twinOptions);
  const run = (act, label, key) => act({ content, label, key, site: 'home', random: randomFor(seed, key) });
  const names = [...Object.keys(ACTS), ...Object.keys(STUDY_ACTS), ...ENTRIES, ...ENTRIES];
  const { shuffle, pick } = randomFor(seed, 'history');
  const acts = shuffle(names).flatMap((name, index) => {
    const key = `${index} ${name}`;
    const label = pick(HOME_LABELS);
    const steps =
      name in ACTS
        ? run(ACTS[name], label, key)
        : STUDY_ACTS[name](randomFor(seed, key), (act) => run(act, label, key));
    return [...steps, ...away.interlude(key)];
  });
  return [
    step('holder', 'rulesAdd', { ...environment, xml: generateRules(seed, Object.keys(HOLDS)) }),
    step('holder', 'datasetCreate', { ...environment, name: 'Everything' }, { creates: 'dataset' }),
    ...HOME_LABELS.flatMap((label) => [enrol, firstEntry].flatMap((act) => run(act, label, label))),
    // A participant can be signed only while no common event is open, so one signing is done at the start.
    ...run(ACTS.correctionAfterSigning, 'H1', 'signing'),
    ...away.opening,
    ...acts,
    // Only at the end, since a blinded manager may not publish or run rules under a sealed tag.
    step('holder', 'designTagSet', { ...study, name: ARM, sealed: true }),
    ...STUDY_ACTS.makeFiles(),
  ];
}
