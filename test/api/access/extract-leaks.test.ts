// The leak test for datasets: the preview and every format of extract, as every role.
import { describe, expect, test } from 'vitest';
import { DEMO_ACCOUNTS } from '../../../src/demo/accounts.js';
import { EXTRACT_FORMATS } from '../../../src/formats/extracts/model.js';
import { extract, makeDataset, preview } from '../../support/extracts.js';
import { download } from '../../support/files.js';
import { MARKER, mayRead, plantStudy } from '../../support/planted-study.js';
import { republish } from '../../support/republish.js';
import { trialForFile } from '../../support/trial.js';

const trial = await trialForFile({ empty: true });
const planted = await plantStudy(trial.runtime);
const manager = trial.as('study-data-manager');
const datasetId = await makeDataset(manager);
const { idAt } = planted;
const markersIn = (text) => [...new Set(text.match(MARKER))].sort();

// The roles with tags cannot run datasets, so two that can are given theirs.
const TAGS = { 'site-investigator': ['unblinded', 'blinded'], coder: ['genetics', 'tagged'] };
const setTags = (role, levels) =>
  trial.sql('UPDATE roles SET tag_levels = $2 WHERE name = $1', [role, levels]);
for (const [role, [tag]] of Object.entries(TAGS)) await setTags(role, { [tag]: 'READ_ONLY' });

const RUNNERS = /data-manager|specialist|monitor|investigator|two-sites|coder/;

function mayExtract(username, marker) {
  const [, place, protection] = marker.split('.');
  // This user is a CRC at home, and a CRC runs no datasets.
  if (protection === 'contact' || (username === 'two-sites' && place === 'home')) return false;
  return mayRead(username, protection === TAGS[username]?.[1] ? `zz.${place}.plain.value` : marker);
}

const made = new Map();

test.each(DEMO_ACCOUNTS.map(({ username }) => username))(
  'the extracts of %s hold all that the role may extract, and nothing else',
  async (username) => {
    const client = trial.as(username);
    if (!RUNNERS.test(username)) {
      expect((await client.mutate('datasetRun', { datasetId, format: 'CSV' })).error.code).toBe('NOT_FOUND');
      expect(await client.node(datasetId, 'tables { name }')).toBeNull();
      return;
    }
    const expected = (carriers) =>
      planted.markers.filter((marker) => mayExtract(username, marker) && carriers.test(marker)).sort();
    const data = expected(/\.(label|site|value)$/);
    expect(data).not.toEqual([]);
    expect(markersIn(JSON.stringify(await preview(client, datasetId)))).toEqual(data);
    for (const format of EXTRACT_FORMATS) {
      const file = await extract(client, datasetId, format);
      const markers = markersIn(file.text);
      expect({ format, markers }).toEqual({
        format,
        markers:
          format === 'ODM_FULL' ? expected(/\.(label|site|value|old|reason|note|coding|query)$/) : data,
      });
      made.set(`${username} ${format}`, { ...file, markers });
    }
  },
);

const listedTo = async (username) =>
  (await trial.as(username).node(datasetId, 'extracts { id }'))?.extracts.map(({ id }) => id) ?? [];

test.each(DEMO_ACCOUNTS.map(({ username }) => username))(
  '%s finds and downloads exactly the extracts that the role may read in full',
  async (username) => {
    const listed = await listedTo(username);
    const tried = [...made].filter(([name]) => / (CSV|ODM_FULL)$/.test(name));
    expect(tried).not.toEqual([]);
    for (const [name, { id, url, markers }] of tried) {
      const open = RUNNERS.test(username) && markers.every((marker) => mayExtract(username, marker));
      const downloaded = (await download(trial.as(username), url)) !== null;
      expect([name, listed.includes(id), downloaded]).toEqual([name, open, open]);
    }
  },
);

test('a selection does not reach another site, or tell what is withheld', async () => {
  const monitor = trial.as('site-monitor');
  const away = await makeDataset(manager, { siteIds: [idAt('away', 'Site')] });
  expect(markersIn((await extract(monitor, away, 'ODM_FULL')).text)).toEqual([]);
  expect(await monitor.node(away, 'selection { siteIds }')).toEqual({ selection: { siteIds: [] } });

  const { id: environmentId } = await monitor.environment('id');
  const answer = (selection) => monitor.mutate('datasetCreate', { environmentId, name: 'Probe', selection });
  const item = (itemOid) => ({ items: [{ formOid: 'MIXED', itemOid }] });
  for (const [hidden, missing] of [
    [{ siteIds: [idAt('away', 'Site')] }, { siteIds: ['Site_none'] }],
    [{ formOids: ['GENES'] }, { formOids: ['NONE'] }],
    [item('blinded'), item('none')],
    [item('contact'), item('none')],
  ]) {
    const refusal = await answer(hidden);
    expect(refusal.userErrors).toHaveLength(1);
    expect(refusal).toEqual(await answer(missing));
  }
});

describe('an extract that was made earlier', () => {
  const isOpen = async (username, name) => (await download(trial.as(username), made.get(name).url)) !== null;

  test('is closed, and cannot be deleted, when its maker loses a tag', async () => {
    expect(await isOpen('coder', 'coder CSV')).toBe(true);
    await setTags('coder', {});
    expect(await isOpen('coder', 'coder CSV')).toBe(false);
    const { error } = await trial
      .as('coder')
      .mutate('extractDelete', { extractId: made.get('coder CSV').id });
    expect(error.code).toBe('NOT_FOUND');
  });

  test('follows a participant who is reassigned', async () => {
    const input = {
      participantId: idAt('home', 'Participant'),
      siteId: idAt('away', 'Site'),
      reason: 'Moved.',
    };
    expect(await listedTo('site-monitor')).toContain(made.get('site-monitor CSV').id);
    await manager.must('participantReassign', input);
    expect(await listedTo('site-monitor')).toEqual([]);
    expect(await isOpen('study-monitor', 'site-monitor CSV')).toBe(true);
    const moved = await makeDataset(manager, { siteIds: [input.siteId] });
    expect(markersIn((await extract(manager, moved, 'ODM_FULL')).text)).not.toContain('zz.home.plain.site');
    await manager.must('participantReassign', { ...input, siteId: idAt('home', 'Site') });
  });

  test('is closed even to those who read contact data, once an item in it is a contact item', async () => {
    expect(await isOpen('site-investigator', 'site-investigator CSV')).toBe(true);
    const { id } = await manager.environment('id');
    await republish(trial, id, ({ forms }) => (forms[0].versions[0].groups[0].items[0].contact = true));
    expect(await isOpen('site-investigator', 'site-investigator CSV')).toBe(false);
  });
});
