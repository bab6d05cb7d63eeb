// Reads and writes an item's logic and wording as aliases. Without its logic, a re-imported calculated item would lose
// the tags of its inputs.
import type { Choice, ItemDesign, Translation } from '../../domain/design/model.js';
import { attribute, children, type XmlElement } from '../xml/element.js';
import { ALIAS } from './conventions.js';
import { alias, isYes } from './document.js';

const WORDING = ['label', 'hint', 'constraintMessage', 'requiredMessage'] as const;
const TEXTS = [
  'hint',
  'appearance',
  'description',
  'relevant',
  'requiredIf',
  'requiredMessage',
  'constraint',
  'constraintMessage',
  'calculation',
  'default',
  'choiceFilter',
] as const;
const FLAGS = ['strictRequired', 'strictConstraint', 'readOnly'] as const;

type Aliases = Record<string, string | undefined>;

const context = (property: string): string => `trialgate:${property.replace(/[A-Z]/g, '-$&').toLowerCase()}`;

/** Returns [rest of Context, Name] for each alias whose Context starts with `prefix`. */
const prefixed = (element: XmlElement, prefix: string): [string, string][] =>
  children(element, 'Alias').flatMap((each) => {
    const key = attribute(each, 'Context');
const name = attribute(each, 'Name');
    return key?.startsWith(prefix) && name !== undefined ? [[key.slice(prefix.length), name]] : [];
  });

const translationAliases = (translations: Translation[] = []): Aliases =>
  Object.fromEntries(
    translations.flatMap((each) =>
      WORDING.map((property) => [`${context(property)}:${each.language}`, each[property]]),
    ),
  );

function readTranslations(element: XmlElement): { translations?: Translation[] } {
  const byLanguage = new Map<string, Translation>();
  for (const property of WORDING) {
    for (const [language, text] of prefixed(element, `${context(property)}:`))
      byLanguage.set(language, { ...byLanguage.get(language), language, [property]: text });
  }
  return byLanguage.size > 0 ? { translations: [...byLanguage.values()] } : {};
}

export const itemAliases = (item: ItemDesign): Aliases => ({
  ...Object.fromEntries(TEXTS.map((property) => [context(property), item[property]])),
  ...Object.fromEntries(FLAGS.map((property) => [context(property), item[property] ? 'Yes' : undefined])),
  ...translationAliases(item.translations),
});

export function readItemAliases(definition: XmlElement): Partial<ItemDesign> {
  const item: Partial<ItemDesign> = readTranslations(definition);
  for (const property of TEXTS) {
    const text = alias(definition, context(property));
    if (text !== undefined) item[property] = text;
  }
  for (const property of FLAGS) if (isYes(alias(definition, context(property)))) item[property] = true;
  return item;
}

export const choiceAliases = ({ translations, properties = {} }: Choice): Aliases => ({
  ...translationAliases(translations),
  ...Object.fromEntries(Object.entries(properties).map(([name, text]) => [ALIAS.property + name, text])),
});

export function readChoiceAliases(entry: XmlElement): Partial<Choice> {
  const properties = prefixed(entry, ALIAS.property);
  return {
    ...readTranslations(entry),
    ...(properties.length > 0 && { properties: Object.fromEntries(properties) }),
  };
}
