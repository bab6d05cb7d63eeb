// Builders for rule XML.
const when = (result) => `IfExpressionEvaluates="${result}"`;

export const query = (message = 'Please check.', run = '') =>
  `<DiscrepancyNoteAction ${when(true)}>${run}<Message>${message}</Message></DiscrepancyNoteAction>`;

export const email = (to, message = 'Look at this.') =>
  `<EmailAction ${when(true)}><Message>${message}</Message><To>${to}</To></EmailAction>`;

export const notification = (to, subject, message) =>
  `<NotificationAction ${when(true)}><To>${to}</To><Subject>${subject}</Subject><Message>${message}</Message></NotificationAction>`;

export const insert = (oid, expression) =>
  `<InsertAction ${when(true)}><DestinationProperty OID="${oid}"><ValueExpression>${expression}</ValueExpression></DestinationProperty></InsertAction>`;

export const showOrHide = (oid) =>
  [
    ['ShowAction', true],
    ['HideAction', false],
  ]
    .map(
      ([name, result]) =>
        `<${name} ${when(result)}><Message>${name}</Message><DestinationProperty OID="${oid}"/></${name}>`,
    )
    .join('');

export const schedule = (oid, expression) =>
  `<EventAction ${when(true)} OID="${oid}"><EventDestination Property="STARTDATE"><ValueExpression>${expression}</ValueExpression></EventDestination></EventAction>`;

/**
 * Each rule is `[oid, target, expression, actions, time]`. In a file of one rule, the target is on line 2, the
 * RuleRef on 3, the actions on 4 and the expression on 6.
 */
export const ruleFile = (...rules) =>
  [
    '<RuleImport>',
    ...rules.flatMap(([oid, target, , actions, time]) => [
      `<RuleAssignment><Target>${target}</Target>${time ? `<RunOnSchedule Time="${time}"/>` : ''}`,
      `<RuleRef OID="${oid}">`,
      actions,
      '</RuleRef></RuleAssignment>',
    ]),
    ...rules.map(
      ([oid, , expression]) =>
        `<RuleDef OID="${oid}" Name="${oid}"><Description/><Expression>${expression}</Expression></RuleDef>`,
    ),
    '</RuleImport>',
  ].join('\n');

/** One rule with every kind of action, for the demo study. */
export const EVERY_ACTION = [
  'ALL',
  'SCREENING.VITALS.VITALS_MAIN.SYSBP',
  'SYSBP gt 180 or NOTES eq "a &lt; b &amp; ü"',
  query('Two\nlines &amp; more') +
    email('a@example.org,b@example.org') +
    showOrHide('NOTES') +
    insert('WEIGHT', 'SYSBP / 2') +
    '<InsertAction><DestinationProperty OID="NOTES" Value=" say &quot;hi&quot; "/></InsertAction>' +
    schedule('BASELINE', 'SCREENING + 7') +
    notification('${participant}', 'Hello', 'Dear ${participant.firstname}'),
  '17:30',
];
