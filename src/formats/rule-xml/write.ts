import { ACTION_ELEMENTS, MOVABLE_STATUSES, PHASES } from '../../domain/rules/model.js';
import type { Destination, RuleAction, RuleSource } from '../../domain/rules/model.js';
import { node, serialize, XML_DECLARATION, type Attributes, type XmlNode } from '../xml/write.js';

const CONTEXT = { Context: 'OC_RULES_V1' };

const booleanAttributes = (names: readonly string[], set: readonly string[] = []): Attributes =>
  Object.fromEntries(names.map((name) => [name, String(set.includes(name))]));

const valueExpressionNodes = ({ expression }: Destination): XmlNode[] =>
  expression === undefined ? [] : [node('ValueExpression', CONTEXT, expression)];

function actionNode(action: RuleAction): XmlNode {
  const { kind, destinations } = action;
  const run = node('Run', booleanAttributes(PHASES, action.phases));
  const message = node('Message', {}, action.message);
  const to = node('To', {}, action.recipients?.join(','));
  const properties = destinations.map((each) =>
    node('DestinationProperty', { OID: each.oid, Value: each.value }, valueExpressionNodes(each)),
  );
  const content = {
    QUERY: [run, message],
    EMAIL: [run, message, to],
    SHOW: [run, message, ...properties],
    HIDE: [run, message, ...properties],
    INSERT: [run, ...properties],
    EVENT: [
      node('RunOnStatus', booleanAttributes(MOVABLE_STATUSES, action.statuses)),
      node('EventDestination', { Property: 'STARTDATE' }, destinations.flatMap(valueExpressionNodes)),
    ],
    NOTIFICATION: [to, node('Subject', {}, action.subject), message],
  }[kind];
  const OID = kind === 'EVENT' ? destinations[0]?.oid : undefined;
  return node(ACTION_ELEMENTS[kind], { IfExpressionEvaluates: String(action.when), OID }, content);
}

const scheduleTime = (hour: number): string => `${String(hour).padStart(2, '0')}:00`;

const assignmentNode = ({ oid, target, hour, actions }: RuleSource): XmlNode =>
  node('RuleAssignment', {}, [
    node('Target', CONTEXT, target),
    ...(hour === undefined ? [] : [node('RunOnSchedule', { Time: scheduleTime(hour) })]),
    node('RuleRef', { OID: oid }, actions.map(actionNode)),
  ]);

const definitionNode = ({ oid, name, description, expression }: RuleSource): XmlNode =>
  node('RuleDef', { OID: oid, Name: name }, [
    node('Description', {}, description),
    node('Expression', {}, expression),
  ]);

/** Serializes rules as OpenClinica's rule XML. Rules with the same OID share one `RuleDef`. */
export function writeRules(rules: readonly RuleSource[]): string {
  const definitions = new Map(rules.map((rule) => [rule.oid, definitionNode(rule)]));
  return (
    XML_DECLARATION +
    serialize(node('RuleImport', {}, [...rules.map(assignmentNode), ...definitions.values()]))
  );
}
