// Generates rules for the design in design.ts.
import { email, insert, notification, query, ruleFile, showOrHide } from '../rules.js';
import { addressOf } from '../team.js';
import { randomFor } from './random.js';

const dosing = (oid) => `FIRST.DOSING.main.${oid}`;
const review = (oid) => `LATER.REVIEW.main.${oid}`;

export const OUTSIDER = 'outsider';

/** Rules that send e-mail address it to all of `usernames`, and to one address without an account. */
export function generateRules(seed, usernames) {
  const { some, shuffle } = randomFor(seed, 'rules');
  const mail = email([...usernames, OUTSIDER].map(addressOf).join());
  const active = `${dosing('arm')} eq "active"`;
  const rules = [
    ['ARM_QUERY', dosing('arm'), active, query() + showOrHide('dose')],
    ['ARM_MAIL', dosing('arm'), active, mail],
    ['ARM_FLAG', dosing('weight'), active, insert(review('flag'), dosing('dose'))],
    ['FLAG_QUERY', review('flag'), 'flag gt 1', query() + mail],
    ['FLAG_BACK', review('flag'), 'flag gt 4', insert('FIRST.DIARY.main.adjustment', 'flag')],
    ['KIT_QUERY', 'FIRST.DOSING.kits.kit', 'kit gt 1', query() + mail],
    ['BATCH_QUERY', 'FIRST.DOSING.drugs.batch', 'batch eq ""', query()],
    ['GENE_QUERY', 'FIRST.LAB.main.gene', 'gene gt 1', query() + mail + insert('level', 'gene')],
    ['PHONE_MAIL', 'FIRST.DIARY.main.phone', 'phone ne ""', query() + mail],
    ['OPEN_TO_HIDDEN', review('pulse'), 'pulse gt 1', insert('flag', 'pulse')],
    [
      'OPEN_COPY',
      dosing('weight'),
      'weight gt 70',
      insert(review('copied'), 'weight') + showOrHide('symptom'),
    ],
    ['OPEN_ROWS', 'FIRST.DOSING.drugs.amount', 'amount eq ""', query() + mail],
    ['OPEN_STATUS', 'FIRST.STATUS', 'FIRST.STATUS eq "data_entry_started"', mail],
    ['REMINDER', review('pulse'), 'pulse gt 1', notification('${participant}', 'Hello', 'Please call.')],
  ];
  const always = ['OPEN_MAIL', dosing('weight'), 'weight gt 0', query() + mail];
  return ruleFile(always, ...shuffle(some(rules, 0.75)));
}
