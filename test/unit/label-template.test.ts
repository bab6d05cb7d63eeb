import { expect, test } from 'vitest';
import { parseLabelTemplate } from '../../src/domain/label-template.js';

test.each([
  ['${siteId}-${(siteParticipantCount+1)?string[000]}', /^A1-042$/],
  ['${ siteParticipantCount + 100 }', /^141$/],
  ['P${siteParticipantCount?string["0000"]}', /^P0041$/],
  ['${siteId}$${helper.random(6)}', /^A1\$\d{6}$/],
])('%s gives %s', (template, expected) => {
  expect(parseLabelTemplate(template)({ siteId: 'A1', siteParticipantCount: 41 })).toMatch(expected);
});

test.each([
  ['${siteId}', 'every ID would be the same'],
  ['${siteParticipantCount', 'not closed'],
  ['${helper.random(0)}', 'which is not'],
  ['${siteParticipantCount*2}', 'which is not'],
  ['${process.exit()}${siteParticipantCount}', 'which is not'],
])('%s is refused', (template, message) => {
  expect(() => parseLabelTemplate(template)).toThrow(message);
});
