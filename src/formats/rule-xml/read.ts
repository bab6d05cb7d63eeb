import { parseExpression } from '../../domain/rules/expression.js';
import {
  ACTION_ELEMENTS,
  ACTION_KINDS,
  type RuleDefinition,
  type RuleSource,
} from '../../domain/rules/model.js';
import { attribute, children, FileError, type XmlElement } from '../xml/element.js';
import { readXml } from '../xml/read.js';
import { allowOnly, atLeastOne, atMostOne, checkAt, exactlyOne } from './elements.js';
import { requiredTextOf, oidOf, textOf } from './elements.js';
import { readAction } from './read-action.js';

export interface ParsedRule {
  source: RuleSource;
  /** Returns the line of a `RuleError`'s `part`, or the line of the rule's `RuleRef` if that is not found. */
  lineOf(part?: string): number;
}

const DEFAULT_HOUR = 20;
const MAX_TARGET_LENGTH = 500;

function readRuleOid(element: XmlElement): string {
  const oid = oidOf(element);
  if (/^\w{1,100}$/.test(oid)) return oid;
  throw new FileError(
    element,
    `A rule's OID has up to 100 letters, digits and underscores, unlike "${oid}".`,
  );
}

function readHour(element: XmlElement | undefined): number | undefined {
  if (!element) return undefined;
  allowOnly(element, [], ['Time']);
  const time = attribute(element, 'Time');
  if (time === undefined) return DEFAULT_HOUR;
  if (!/^([01]?\d|2[0-3]):[0-5]\d$/.test(time))
    throw new FileError(element, 'Time must be from 00:00 to 23:59.');
  return Number.parseInt(time, 10);
}

function readDefinition(element: XmlElement): RuleDefinition {
  allowOnly(element, ['Description', 'Expression'], ['OID', 'Name']);
  const expression = exactlyOne(element, 'Expression');
  const text = requiredTextOf(expression);
  checkAt(expression, () => parseExpression(text, 'condition'));
  return {
    name: attribute(element, 'Name') ?? '',
    description: textOf(atMostOne(element, 'Description')),
    expression: text,
  };
}

const withDescendants = (element: XmlElement): XmlElement[] => [
  element,
  ...element.children.flatMap(withDescendants),
];

function readAssignment(
  assignment: XmlElement,
  definitions: ReadonlyMap<string | undefined, XmlElement>,
  existing: ReadonlyMap<string, RuleDefinition>,
): ParsedRule[] {
  allowOnly(assignment, ['Target', 'RunOnSchedule', 'RuleRef'], []);
  const targetElement = exactlyOne(assignment, 'Target');
  const target = requiredTextOf(targetElement);
  if (target.length > MAX_TARGET_LENGTH)
    throw new FileError(targetElement, `Target must be at most ${MAX_TARGET_LENGTH} characters.`);
  const hour = readHour(atMostOne(assignment, 'RunOnSchedule'));

  return atLeastOne(assignment, 'RuleRef').map((reference) => {
    const oid = readRuleOid(reference);
    allowOnly(reference, Object.values(ACTION_ELEMENTS), ['OID']);
    const actions = ACTION_KINDS.flatMap((kind) =>
      children(reference, ACTION_ELEMENTS[kind]).map((element) => readAction(element, kind)),
    );
    if (actions.length === 0) throw new FileError(reference, `${oid} has no action.`);
    const element = definitions.get(oid);
    const definition = element ? readDefinition(element) : existing.get(oid);
    if (!definition) throw new FileError(reference, `No RuleDef has the OID ${oid}.`);
    const { name, description, expression } = definition;
    const parts = [...children(element, 'Expression'), ...withDescendants(reference), targetElement];
    return {
      source: { oid, target, hour, name, description, expression, actions },
      lineOf: (part) =>
        (parts.find((each) => part && [each.text.trim(), attribute(each, 'OID')].includes(part)) ?? reference)
          .line,
    };
  });
}

function readRoot(root: XmlElement, existing: ReadonlyMap<string, RuleDefinition>): ParsedRule[] {
  allowOnly(root, ['RuleAssignment', 'RuleDef'], []);
  const definitions = new Map<string | undefined, XmlElement>();
  for (const element of children(root, 'RuleDef')) {
    const oid = attribute(element, 'OID');
    if (definitions.has(oid)) throw new FileError(element, `Another RuleDef has the OID ${oidOf(element)}.`);
    definitions.set(oid, element);
  }
  const rules = atLeastOne(root, 'RuleAssignment').flatMap((each) =>
    readAssignment(each, definitions, existing),
  );

  const assigned = new Set<string>();
  const used = new Set<string>();
  for (const rule of rules) {
    const { oid, target } = rule.source;
    if (assigned.has(`${oid} ${target}`))
      throw new FileError({ ...root, line: rule.lineOf() }, `${oid} is assigned to ${target} twice.`);
    assigned.add(`${oid} ${target}`);
    used.add(oid);
  }
  // An unused RuleDef is rejected rather than ignored, because its author may have meant to change an active rule.
  const unused = [...definitions.values()].find((element) => !used.has(readRuleOid(element)));
  if (unused) throw new FileError(unused, `No RuleRef of this file names ${oidOf(unused)}.`);
  return rules;
}

/**
 * Parses OpenClinica's rule XML, and throws if it is invalid. A `RuleRef` may refer to a definition in `existing`
 * instead of one in the file.
 */
export async function readRules(
  xml: string,
  existing: ReadonlyMap<string, RuleDefinition> = new Map(),
): Promise<ParsedRule[]> {
  // The text is already decoded. A byte order mark makes the parser ignore the encoding that the XML declares.
  const source = { name: 'xml', open: () => [Buffer.from(xml.replace(/^\uFEFF?/, '\uFEFF'))] };
  const rules: ParsedRule[] = [];
  for await (const root of readXml(source, { root: 'RuleImport' })) rules.push(...readRoot(root, existing));
  return rules;
}
