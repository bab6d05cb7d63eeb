// MedDRA is licensed, so none of this is MedDRA: the codes, the groups and the choice of terms are invented.
import type { Dictionary } from '../formats/meddra/dictionary.js';

export const INVENTED_VERSION = 'invented-1';

/** Each inner list is a preferred term followed by its other lowest level terms. Brackets mark a non-current term. */
const ORGAN_CLASSES: [soc: string, hlgt: string, hlt: string, preferred: string[][]][] = [
  [
    'Head and nerves',
    'Sensations',
    'Aches and unsteadiness',
    [
      ['Headache', 'Throbbing head', 'Head pain', '[Sore head]'],
      ['Dizziness', 'Feeling light-headed', 'Dizzy on standing'],
      ['Fainting', 'Passed out'],
    ],
  ],
  [
    'Chest and airways',
    'Breathing',
    'Coughs and wheezes',
    [
      ['Cough', 'Cough without phlegm', 'Cough at night'],
      ['Breathlessness', 'Out of breath'],
    ],
  ],
  [
    'Stomach and gut',
    'Digestion',
    'Upsets',
    [
      ['Nausea', 'Feeling sick'],
      ['Stomach pain', 'Belly ache'],
    ],
  ],
  ['Whole body', 'General state', 'Tiredness and swelling', [['Tiredness', 'Worn out'], ['Swollen ankles']]],
];

function buildDictionary(): Dictionary {
  const dictionary: Dictionary = { version: INVENTED_VERSION, language: 'English', terms: [], paths: [] };
  for (const [position, [soc, hlgt, hlt, preferred]] of ORGAN_CLASSES.entries()) {
    // MedDRA's own codes start with 1.
    const code = (offset: number): string => String(90_001_000 + position * 1000 + offset);
    for (const [index, names] of preferred.entries()) {
      const first = (index + 1) * 100;
      dictionary.paths.push({
        ptCode: code(first),
        ptName: names[0] ?? '',
        hltCode: code(2),
        hltName: `${hlt} (invented)`,
        hlgtCode: code(1),
        hlgtName: `${hlgt} (invented)`,
        socCode: code(0),
        socName: `${soc} (invented)`,
        primary: true,
      });
      for (const [offset, name] of names.entries()) {
        const term = { code: code(first + offset), name: name.replace(/[[\]]/g, ''), ptCode: code(first) };
        dictionary.terms.push({ ...term, current: term.name === name });
      }
    }
  }
  return dictionary;
}

export const INVENTED_DICTIONARY = buildDictionary();
