// Rule files are read strictly: a misspelt element or attribute would otherwise change what a rule does, unseen.
import { RuleFault } from '../../domain/rules/model.js';
import { textFault } from '../../util/text.js';
import { attribute, children, FileFault, type XmlElement } from '../xml/element.js';

export function allowOnly(
  element: XmlElement,
  elements: readonly string[],
  attributes: readonly string[],
): void {
  const stray = element.children.find(({ name }) => !elements.includes(name));
  if (stray) {
    const allowed = elements.length > 0 ? elements.join(', ') : 'no elements';
    throw new FileFault(stray, `${stray.name} is not supported here. ${element.name} can hold ${allowed}.`);
  }
  // An attribute of another namespace, such as the schema's location, says nothing about the rules.
  const unknown = [...element.attributes.keys()].find(
    (name) => !/[{:]/.test(name) && !attributes.includes(name),
  );
  if (unknown) throw new FileFault(element, `${element.name} has no attribute ${unknown}.`);
}

export function atMostOne(parent: XmlElement, name: string): XmlElement | undefined {
  const [first, second] = children(parent, name);
  if (second) throw new FileFault(second, `${parent.name} can hold only one ${name}.`);
  return first;
}

export function atLeastOne(parent: XmlElement, name: string): [XmlElement, ...XmlElement[]] {
  const [first, ...others] = children(parent, name);
  if (!first) throw new FileFault(parent, `${parent.name} needs a ${name}.`);
  return [first, ...others];
}

export const exactlyOne = (parent: XmlElement, name: string): XmlElement =>
  atMostOne(parent, name) ?? atLeastOne(parent, name)[0];

export function textOf(element: XmlElement | undefined): string {
  if (!element) return '';
  allowOnly(element, [], ['Context']);
  const text = element.text.trim();
  const fault = textFault(text);
  if (fault) throw new FileFault(element, `${element.name} ${fault}.`);
  return text;
}

export function filledText(element: XmlElement): string {
  const text = textOf(element);
  if (text === '') throw new FileFault(element, `${element.name} is empty.`);
  return text;
}

export function oidOf(element: XmlElement): string {
  const oid = attribute(element, 'OID');
  if (oid === undefined) throw new FileFault(element, `${element.name} needs an OID.`);
  return oid;
}

export function flag(element: XmlElement | undefined, name: string, byDefault: boolean): boolean {
  const text = attribute(element, name)?.toLowerCase();
  if (!element || text === undefined) return byDefault;
  if (!['true', 'false', '1', '0'].includes(text))
    throw new FileFault(element, `${name} must be true or false.`);
  return text === 'true' || text === '1';
}

/** Gives the fault of a check the element's line. */
export function checkAt(element: XmlElement, check: () => unknown): void {
  try {
    check();
  } catch (error) {
    throw error instanceof RuleFault ? new FileFault(element, error.message) : error;
  }
}
