// Rule files are validated strictly. Otherwise a misspelt element or attribute would silently change what a rule
// does.
import { RuleError } from '../../domain/rules/model.js';
import { textProblem } from '../../util/text.js';
import { attribute, children, FileError, type XmlElement } from '../xml/element.js';

/** Throws if the element has a child or an attribute that is not listed. */
export function allowOnly(
  element: XmlElement,
  elements: readonly string[],
  attributes: readonly string[],
): void {
  const unexpected = element.children.find(({ name }) => !elements.includes(name));
  if (unexpected) {
    const allowed = elements.length > 0 ? elements.join(', ') : 'no elements';
    throw new FileError(
      unexpected,
      `${unexpected.name} is not supported here. ${element.name} can hold ${allowed}.`,
    );
  }
  // Attributes in other namespaces, such as xsi:schemaLocation, do not affect the rules and are ignored.
  const unknown = [...element.attributes.keys()].find(
    (name) => !/[{:]/.test(name) && !attributes.includes(name),
  );
  if (unknown) throw new FileError(element, `${element.name} has no attribute ${unknown}.`);
}

export function atMostOne(parent: XmlElement, name: string): XmlElement | undefined {
  const [first, second] = children(parent, name);
  if (second) throw new FileError(second, `${parent.name} can hold only one ${name}.`);
  return first;
}

export function atLeastOne(parent: XmlElement, name: string): [XmlElement, ...XmlElement[]] {
  const [first, ...others] = children(parent, name);
  if (!first) throw new FileError(parent, `${parent.name} needs a ${name}.`);
  return [first, ...others];
}

export const exactlyOne = (parent: XmlElement, name: string): XmlElement =>
  atMostOne(parent, name) ?? atLeastOne(parent, name)[0];

export function textOf(element: XmlElement | undefined): string {
  if (!element) return '';
  allowOnly(element, [], ['Context']);
  const text = element.text.trim();
  const problem = textProblem(text);
  if (problem) throw new FileError(element, `${element.name} ${problem}.`);
  return text;
}

export function requiredTextOf(element: XmlElement): string {
  const text = textOf(element);
  if (text === '') throw new FileError(element, `${element.name} is empty.`);
  return text;
}

export function oidOf(element: XmlElement): string {
  const oid = attribute(element, 'OID');
  if (oid === undefined) throw new FileError(element, `${element.name} needs an OID.`);
  return oid;
}

export function booleanAttribute(
  element: XmlElement | undefined,
  name: string,
  defaultValue: boolean,
): boolean {
  const text = attribute(element, name)?.toLowerCase();
  if (!element || text === undefined) return defaultValue;
  if (!['true', 'false', '1', '0'].includes(text))
    throw new FileError(element, `${name} must be true or false.`);
  return text === 'true' || text === '1';
}

/** Runs `check`, and rethrows a `RuleError` as an error at the element's line. */
export function checkAt(element: XmlElement, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw error instanceof RuleError ? new FileError(element, error.message) : error;
  }
}
