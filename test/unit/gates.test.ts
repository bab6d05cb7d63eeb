import { expect, test } from 'vitest';
import { ACTIONS } from '../../src/permissions/actions.js';
import { findBlocker, dependsOnState } from '../../src/permissions/gates.js';
import {
  ANYWHERE,
  CONDITIONS,
  environmentResource,
  siteResource,
  withTags,
  childResource,
} from '../../src/permissions/resource.js';

const words = (text) => text.split(/\s+/).sort();
const blockedActions = (resource, writing = false) =>
  ACTIONS.filter((action) => findBlocker(action, resource, writing)).sort();
const resourceWith = (condition) => ({ ...ANYWHERE, conditions: [condition] });

const VALUES = 'FORM_EDIT OWN_FORMS_EDIT OWN_CONSENT_SIGN';
const REVIEW =
  'QUERY_WRITE QUERY_CLOSE ANNOTATION_ADD REVIEW_TABLE_CLOSE_QUERIES SDV_VERIFY CODING_CODE CODING_REVIEW';
const OF_EVENTS = `EVENT_EDIT_DATES EVENT_CHANGE_STATUS EVENT_REMOVE EVENT_LOCK EVENT_SIGN FORM_REMOVE REVIEW_TABLE_REMOVE_FORMS`;
const WRITES = words(`${VALUES} ${REVIEW} ${OF_EVENTS} PARTICIPANT_ADD PARTICIPANT_REMOVE PARTICIPANT_REASSIGN
  PARTICIPANT_SIGN PARTICIPANT_INVITE PARTICIPANT_EDIT_MANUAL_ID PARTICIPANT_EDIT_GENERATED_ID VISIT_ADD COMMON_FORM_ADD
  EVENT_SCHEDULE FORM_REASSIGN_VERSION CRF_MIGRATE IMPORT_XML IMPORT_TABULAR TRANSFORMATION_IMPORT CONSENT_COUNTERSIGN
  CONSENT_WITHDRAW CONSENT_REASSIGN_VERSION`);
const writesExcept = (text) => WRITES.filter((action) => !words(text).includes(action));

test('each condition blocks every clinical write, except review and the action that undoes the condition', () => {
  expect(
    Object.fromEntries(CONDITIONS.map((condition) => [condition, blockedActions(resourceWith(condition))])),
  ).toEqual({
    STUDY_NOT_PUBLISHED: ['BUILD_ACCESS_GO', ...WRITES].sort(),
    STUDY_FROZEN: writesExcept(REVIEW),
    STUDY_LOCKED: WRITES,
    STUDY_ARCHIVED: WRITES,
    SITE_REMOVED: WRITES,
    SITE_PENDING: WRITES,
    SITE_FROZEN: writesExcept(REVIEW),
    SITE_LOCKED: WRITES,
    PARTICIPANT_REMOVED: writesExcept('PARTICIPANT_REMOVE'),
    EVENT_ARCHIVED: WRITES,
    EVENT_LOCKED: writesExcept('EVENT_LOCK EVENT_SIGN'),
    EVENT_REMOVED: writesExcept('EVENT_REMOVE'),
    EVENT_SKIPPED: writesExcept(`${REVIEW} ${OF_EVENTS}`),
    EVENT_STOPPED: writesExcept(`${REVIEW} ${OF_EVENTS}`),
    FORM_ARCHIVED: WRITES,
    FORM_REMOVED: writesExcept('FORM_REMOVE REVIEW_TABLE_REMOVE_FORMS'),
    CONSENT_SIGNED: words(VALUES),
    PAST_STATE: WRITES,
  });
  expect(blockedActions(resourceWith('CONSENT_SIGNED'), true)).toEqual(words(`${VALUES} CONTACT_MANAGE`));
});

test.each([
  ['PARTICIPATE', /^PARTICIPANT_INVITE/],
  ['CONSENT', /CONSENT_/],
  ['CODING', /^CODING_/],
  ['TRANSFORMATION', /^TRANSFORMATION_/],
])('without %s, the actions %s are off', (module, names) => {
  const own = ACTIONS.filter((action) => names.test(action)).sort();
  expect(
    blockedActions({ ...ANYWHERE, modules: ANYWHERE.modules.filter((each) => each !== module) }),
  ).toEqual(own);
  expect(own.every(dependsOnState)).toBe(true);
});

test("a record inherits its parent's conditions and tags, and adds its own", () => {
  const state = {
    environmentId: 'e',
    environmentStatus: 'AVAILABLE',
    modules: [],
    siteId: null,
    siteStatus: null,
  };
  const environment = environmentResource(state);
  const place = { kind: 'environment', environmentId: 'e' };
  expect(environment).toEqual({ place, tags: ['@untagged'], conditions: [], modules: [] });
  expect(siteResource(state)).toEqual({ ...environment, place: { ...place, kind: 'site', siteId: null } });
  const site = siteResource({
    ...state,
    environmentStatus: 'FROZEN',
    siteStatus: 'AVAILABLE',
    siteRemoved: true,
  });
  expect(childResource(site, [false, 'EVENT_LOCKED'], ['arm'])).toEqual({
    ...site,
    tags: ['arm'],
    conditions: ['STUDY_FROZEN', 'SITE_REMOVED', 'EVENT_LOCKED'],
  });
  expect(withTags(site, ['arm'])).toEqual({ ...site, tags: ['arm'] });
  // The parent's resource is reused, because a page has thousands of records and most add no condition.
  expect(childResource(site, [false])).toBe(site);
  expect(ANYWHERE.conditions).toEqual([]);
});
