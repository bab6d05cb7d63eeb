import { parseExpression } from '../../domain/rules/expression.js';
import { checkPlaceholders, PARTICIPANT } from '../../domain/rules/message.js';
import {
  MOVABLE_STATUSES,
  PHASES,
  type ActionKind,
  type Destination,
  type RuleAction,
} from '../../domain/rules/model.js';
import { normalizeEmail } from '../../util/email.js';
import { attribute, FileError, type XmlElement } from '../xml/element.js';
import { allowOnly, atLeastOne, atMostOne, checkAt, exactlyOne } from './elements.js';
import { requiredTextOf, booleanAttribute, oidOf, textOf } from './elements.js';

const MAX_RECIPIENTS = 20;

const ALLOWED_CHILDREN: Record<ActionKind, string[]> = {
  QUERY: ['Run', 'Message'],
  EMAIL: ['Run', 'Message', 'To'],
  SHOW: ['Run', 'Message', 'DestinationProperty'],
  HIDE: ['Run', 'Message', 'DestinationProperty'],
  INSERT: ['Run', 'DestinationProperty'],
  EVENT: ['RunOnStatus', 'EventDestination'],
  NOTIFICATION: ['To', 'Subject', 'Message'],
};

type ActionDetails = Partial<Omit<RuleAction, 'kind' | 'when' | 'phases'>>;

function readValueExpression(element: XmlElement): string {
  const text = requiredTextOf(element);
  checkAt(element, () => parseExpression(text, 'value'));
  return text;
}

function readInsertDestination(element: XmlElement): Destination {
  allowOnly(element, ['ValueExpression'], ['OID', 'Value']);
  const oid = oidOf(element);
  const value = element.attributes.get('Value');
  const expression = atMostOne(element, 'ValueExpression');
  if (!expression || textOf(expression) === '') {
    if (value !== undefined) return { oid, value };
  } else if (!value) return { oid, expression: readValueExpression(expression) };
  throw new FileError(element, 'DestinationProperty needs either a Value or a ValueExpression.');
}

function readDisplayDetails(element: XmlElement): ActionDetails {
  const destinations = atLeastOne(element, 'DestinationProperty').map((each) => {
    allowOnly(each, [], ['OID', 'Value']);
    return { oid: oidOf(each) };
  });
  return { destinations, message: textOf(atMostOne(element, 'Message')) };
}

function readEmailDetails(element: XmlElement): ActionDetails {
  const to = exactlyOne(element, 'To');
  const addresses = requiredTextOf(to)
    .split(',')
    .map((text) => {
      const address = text.trim() === PARTICIPANT ? PARTICIPANT : normalizeEmail(text);
      if (address === null) throw new FileError(to, `"${text.trim()}" is no e-mail address.`);
      return address;
    });
  const recipients = [...new Set(addresses)];
  if (recipients.length > MAX_RECIPIENTS)
    throw new FileError(to, `To can name ${MAX_RECIPIENTS} recipients at most.`);
  const message = exactlyOne(element, 'Message');
  const subject = atMostOne(element, 'Subject');
  for (const each of subject ? [subject, message] : [message]) {
    checkAt(each, () => {
      checkPlaceholders(each.text, recipients);
    });
  }
  return { recipients, message: requiredTextOf(message), subject: textOf(subject) || undefined };
}

function readEventDetails(element: XmlElement): ActionDetails {
  const destination = exactlyOne(element, 'EventDestination');
  const runOn = atMostOne(element, 'RunOnStatus');
  allowOnly(destination, ['ValueExpression'], ['Property']);
  if (attribute(destination, 'Property') !== 'STARTDATE')
    throw new FileError(destination, 'The only Property that a rule can set is STARTDATE.');
  if (runOn) {
    allowOnly(runOn, [], [...MOVABLE_STATUSES, 'signed', 'locked']);
    if (booleanAttribute(runOn, 'signed', false) || booleanAttribute(runOn, 'locked', false))
      throw new FileError(runOn, 'A rule never moves a signed or locked event.');
  }
  return {
    destinations: [
      { oid: oidOf(element), expression: readValueExpression(exactlyOne(destination, 'ValueExpression')) },
    ],
    statuses: MOVABLE_STATUSES.filter((status) =>
      booleanAttribute(runOn, status, status.endsWith('scheduled')),
    ),
  };
}

const DETAIL_READERS: Record<ActionKind, (element: XmlElement) => ActionDetails> = {
  QUERY: (element) => ({ message: requiredTextOf(exactlyOne(element, 'Message')) }),
  EMAIL: readEmailDetails,
  SHOW: readDisplayDetails,
  HIDE: readDisplayDetails,
  INSERT: (element) => ({
    destinations: atLeastOne(element, 'DestinationProperty').map(readInsertDestination),
  }),
  EVENT: readEventDetails,
  NOTIFICATION: readEmailDetails,
};

export function readAction(element: XmlElement, kind: ActionKind): RuleAction {
  allowOnly(element, ALLOWED_CHILDREN[kind], ['IfExpressionEvaluates', 'OID']);
  const run = atMostOne(element, 'Run');
  if (run) allowOnly(run, [], PHASES);
  return {
    kind,
    when: booleanAttribute(element, 'IfExpressionEvaluates', true),
    phases: PHASES.filter((phase) => booleanAttribute(run, phase, true)),
    destinations: [],
    ...DETAIL_READERS[kind](element),
  };
}
