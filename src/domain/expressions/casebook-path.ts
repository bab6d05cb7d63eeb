// Parses OpenClinica's syntax for reading other forms: an XPath into the participant's casebook as ODM.
import { ExpressionError, type CasebookPath } from './syntax.js';
import type { TokenStream } from './tokens.js';

const STEPS = [
  'ODM',
  'ClinicalData',
  'SubjectData',
  'StudyEventData',
  'FormData',
  'ItemGroupData',
  'ItemData',
];

const KEYS = new Map<string, Exclude<keyof CasebookPath, 'target' | 'currentEvent'> | null>([
  ['StudyEventData StudyEventOID', 'event'],
  ['StudyEventData EventName', 'event'],
  ['StudyEventData StudyEventRepeatKey', 'eventRepeat'],
  ['FormData FormOID', 'form'],
  ['FormData FormName', 'form'],
  ['FormData FormRepeatKey', 'formRepeat'],
  // An item is unique in its form, so the group's OID and name are ignored.
  ['ItemGroupData ItemGroupOID', null],
  ['ItemGroupData ItemGroupName', null],
  ['ItemGroupData ItemGroupRepeatKey', 'row'],
  ['ItemData ItemOID', 'item'],
  ['ItemData ItemName', 'item'],
]);

const TARGETS = new Map<string, CasebookPath['target']>([
  ['ItemData Value', 'value'],
  ['SubjectData SubjectKey', 'participantLabel'],
  ['SubjectData StudySubjectID', 'participantLabel'],
  ['StudyEventData StudyEventOID', 'eventOid'],
  ['StudyEventData StudyEventRepeatKey', 'eventRepeat'],
  ['StudyEventData StartDate', 'eventStartDate'],
]);

const readAttributeName = (tokens: TokenStream): string => tokens.name().replace(/^OpenClinica:/, '');

function readPredicate(tokens: TokenStream, step: string, path: Omit<CasebookPath, 'target'>): void {
  tokens.expect('@');
  const name = readAttributeName(tokens);
  tokens.expect('=');
  const value = tokens.take('string') ?? tokens.take('number');
  if (value === undefined) throw tokens.unexpected('a quoted text or a number');
  const key = KEYS.get(`${step} ${name}`);
  if (step === 'StudyEventData' && name === 'Current' && value === 'Yes') path.currentEvent = true;
  else if (key === undefined) throw new ExpressionError(`${step} cannot be selected by @${name}='${value}'.`);
  else if (key !== null) path[key] = value;
}

/** Reads what follows `instance('clinicaldata')`. */
export function readCasebookPath(tokens: TokenStream): CasebookPath {
  const path: Omit<CasebookPath, 'target'> = {};
  let step = '';
  while (tokens.accept('/', '//')) {
    if (tokens.accept('@')) {
      const name = readAttributeName(tokens);
      const target = TARGETS.get(`${step} ${name}`);
      if (!target) throw new ExpressionError(`@${name} of ${step || 'the casebook'} cannot be read.`);
      if (target === 'value' && path.item === undefined)
        throw new ExpressionError("Name the item, as in ItemData[@ItemOID='weight'].");
      return { ...path, target };
    }
    const next = tokens.accept(...STEPS.slice(STEPS.indexOf(step) + 1));
    if (!next) throw tokens.unexpected(`a step of ${STEPS.join('/')}`);
    step = next;
    while (tokens.accept('[')) {
      do readPredicate(tokens, step, path);
      while (tokens.accept('and'));
      tokens.expect(']');
    }
  }
  throw tokens.unexpected('"/@Value"');
}
