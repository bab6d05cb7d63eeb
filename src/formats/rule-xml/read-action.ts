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
import { attribute, FileFault, type XmlElement } from '../xml/element.js';
import { allowOnly, atLeastOne, atMostOne, checkAt, exactlyOne } from './elements.js';
import { filledText, flag, oidOf, textOf } from './elements.js';

const MAX_RECIPIENTS = 20;

const PARTS: Record<ActionKind, string[]> = {
  QUERY: ['Run', 'Message'],
  EMAIL: ['Run', 'Message', 'To'],
  SHOW: ['Run', 'Message', 'DestinationProperty'],
  HIDE: ['Run', 'Message', 'DestinationProperty'],
  INSERT: ['Run', 'DestinationProperty'],
  EVENT: ['RunOnStatus', 'EventDestination'],
  NOTIFICATION: ['To', 'Subject', 'Message'],
};

type Details = Partial<Omit<RuleAction, 'kind' | 'when' | 'phases'>>;

function valueExpression(element: XmlElement): string {
  const text = filledText(element);
  checkAt(element, () => parseExpression(text, 'value'));
  return text;
}

function insertion(element: XmlElement): Destination {
  allowOnly(element, ['ValueExpression'], ['OID', 'Value']);
  const [oid, value] = [oidOf(element), element.attributes.get('Value')];
  const expression = atMostOne(element, 'ValueExpression');
  if (!expression || textOf(expression) === '') {
    if (value !== undefined) return { oid, value };
  } else if (!value) return { oid, expression: valueExpression(expression) };
  throw new FileFault(element, 'DestinationProperty needs either a Value or a ValueExpression.');
}

function display(element: XmlElement): Details {
  const destinations = atLeastOne(element, 'DestinationProperty').map((each) => {
    allowOnly(each, [], ['OID', 'Value']);
    return { oid: oidOf(each) };
  });
  return { destinations, message: textOf(atMostOne(element, 'Message')) };
}

function mail(element: XmlElement): Details {
  const to = exactlyOne(element, 'To');
  const addresses = filledText(to)
    .split(',')
    .map((text) => {
      const address = text.trim() === PARTICIPANT ? PARTICIPANT : normalizeEmail(text);
      if (address === null) throw new FileFault(to, `"${text.trim()}" is no e-mail address.`);
      return address;
    });
  const recipients = [...new Set(addresses)];
  if (recipients.length > MAX_RECIPIENTS)
    throw new FileFault(to, `To can name ${MAX_RECIPIENTS} recipients at most.`);
  const [message, subject] = [exactlyOne(element, 'Message'), atMostOne(element, 'Subject')];
  for (const each of subject ? [subject, message] : [message]) {
    checkAt(each, () => {
      checkPlaceholders(each.text, recipients);
    });
  }
  return { recipients, message: filledText(message), subject: textOf(subject) || undefined };
}

function scheduling(element: XmlElement): Details {
  const [destination, runOn] = [exactlyOne(element, 'EventDestination'), atMostOne(element, 'RunOnStatus')];
  allowOnly(destination, ['ValueExpression'], ['Property']);
  if (attribute(destination, 'Property') !== 'STARTDATE')
    throw new FileFault(destination, 'The only Property that a rule can set is STARTDATE.');
  if (runOn) {
    allowOnly(runOn, [], [...MOVABLE_STATUSES, 'signed', 'locked']);
    if (flag(runOn, 'signed', false) || flag(runOn, 'locked', false))
      throw new FileFault(runOn, 'A rule never moves a signed or locked event.');
  }
  return {
    destinations: [
      { oid: oidOf(element), expression: valueExpression(exactlyOne(destination, 'ValueExpression')) },
    ],
    statuses: MOVABLE_STATUSES.filter((status) => flag(runOn, status, status.endsWith('scheduled'))),
  };
}

const DETAILS: Record<ActionKind, (element: XmlElement) => Details> = {
  QUERY: (element) => ({ message: filledText(exactlyOne(element, 'Message')) }),
  EMAIL: mail,
  SHOW: display,
  HIDE: display,
  INSERT: (element) => ({ destinations: atLeastOne(element, 'DestinationProperty').map(insertion) }),
  EVENT: scheduling,
  NOTIFICATION: mail,
};

export function readAction(element: XmlElement, kind: ActionKind): RuleAction {
  allowOnly(element, PARTS[kind], ['IfExpressionEvaluates', 'OID']);
  const run = atMostOne(element, 'Run');
  if (run) allowOnly(run, [], PHASES);
  return {
    kind,
    when: flag(element, 'IfExpressionEvaluates', true),
    phases: PHASES.filter((phase) => flag(run, phase, true)),
    destinations: [],
    ...DETAILS[kind](element),
  };
}
