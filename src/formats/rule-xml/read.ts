import { parseExpression } from '../../domain/rules/expression.js';
import {
  ACTION_ELEMENTS,
  ACTION_KINDS,
  type RuleDefinition,
  type RuleSource,
} from '../../domain/rules/model.js';
import { attribute, children, FileFault, type XmlElement } from '../xml/element.js';
import { readXml } from '../xml/read.js';
import { allowOnly, atLeastOne, atMostOne, checkAt, exactlyOne } from './elements.js';
import { filledText, oidOf, textOf } from './elements.js';
import { readAction } from './read-action.js';

export interface ReadRule {
  source: RuleSource;
  /** The line of a part of the rule, as a `RuleFault` names it. Otherwise that of its `RuleRef`. */
  lineOf(part?: string): number;
}

const DEFAULT_HOUR = 20;
const MAX_TARGET_LENGTH = 500;

function ruleOid(element: XmlElement): string {
  const oid = oidOf(element);
  if (/^\w{1,100}$/.test(oid)) return oid;
  throw new FileFault(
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
    throw new FileFault(element, 'Time must be from 00:00 to 23:59.');
  return Number.parseInt(time, 10);
}

function readDefinition(element: XmlElement): RuleDefinition {
  allowOnly(element, ['Description', 'Expression'], ['OID', 'Name']);
  const expression = exactlyOne(element, 'Expression');
  const text = filledText(expression);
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
  known: ReadonlyMap<string, RuleDefinition>,
): ReadRule[] {
  allowOnly(assignment, ['Target', 'RunOnSchedule', 'RuleRef'], []);
  const targetElement = exactlyOne(assignment, 'Target');
  const target = filledText(targetElement);
  if (target.length > MAX_TARGET_LENGTH)
    throw new FileFault(targetElement, `Target must be at most ${MAX_TARGET_LENGTH} characters.`);
  const hour = readHour(atMostOne(assignment, 'RunOnSchedule'));

  return atLeastOne(assignment, 'RuleRef').map((reference) => {
    const oid = ruleOid(reference);
    allowOnly(reference, Object.values(ACTION_ELEMENTS), ['OID']);
    const actions = ACTION_KINDS.flatMap((kind) =>
      children(reference, ACTION_ELEMENTS[kind]).map((element) => readAction(element, kind)),
    );
    if (actions.length === 0) throw new FileFault(reference, `${oid} has no action.`);
    const element = definitions.get(oid);
    const definition = element ? readDefinition(element) : known.get(oid);
    if (!definition) throw new FileFault(reference, `No RuleDef has the OID ${oid}.`);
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

function readRoot(root: XmlElement, known: ReadonlyMap<string, RuleDefinition>): ReadRule[] {
  allowOnly(root, ['RuleAssignment', 'RuleDef'], []);
  const definitions = new Map<string | undefined, XmlElement>();
  for (const element of children(root, 'RuleDef')) {
    const oid = attribute(element, 'OID');
    if (definitions.has(oid)) throw new FileFault(element, `Another RuleDef has the OID ${oidOf(element)}.`);
    definitions.set(oid, element);
  }
  const rules = atLeastOne(root, 'RuleAssignment').flatMap((each) =>
    readAssignment(each, definitions, known),
  );

  const [places, used] = [new Set<string>(), new Set<string>()];
  for (const rule of rules) {
    const { oid, target } = rule.source;
    if (places.has(`${oid} ${target}`))
      throw new FileFault({ ...root, line: rule.lineOf() }, `${oid} is assigned to ${target} twice.`);
    places.add(`${oid} ${target}`);
    used.add(oid);
  }
  // It would be dropped unseen, though its author may have meant to change a rule that is in force.
  const unused = [...definitions.values()].find((element) => !used.has(ruleOid(element)));
  if (unused) throw new FileFault(unused, `No RuleRef of this file names ${oidOf(unused)}.`);
  return rules;
}

/** Reads OpenClinica's rule XML, or throws a `FileFault`. A `RuleRef` may name one of the `known` definitions. */
export async function readRules(
  xml: string,
  known: ReadonlyMap<string, RuleDefinition> = new Map(),
): Promise<ReadRule[]> {
  // The text is decoded already. The mark keeps the encoding that it declares from being applied again.
  const source = { name: 'xml', open: () => [Buffer.from(xml.replace(/^\uFEFF?/, '\uFEFF'))] };
  const rules: ReadRule[] = [];
  for await (const root of readXml(source, { root: 'RuleImport' })) rules.push(...readRoot(root, known));
  return rules;
}
