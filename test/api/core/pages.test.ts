import { writeFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { loadMatrix } from '../../../src/permissions/matrix-file.js';
import { html } from '../../../src/server/pages/html.js';
import { LINK_PAGES } from '../../../src/server/pages/links.js';
import { scratchFolder } from '../../support/command.js';
import { PASSWORD } from '../../support/databases.js';
import { trialForFile, trialForTest } from '../../support/trial.js';

const demo = await trialForFile({ demo: true });
const live = await trialForFile();
const PAGES = ['/graphiql', '/matrix', '/setup', ...Object.keys(LINK_PAGES)];

const textAt = async (trial, path) => (await trial.anonymous.fetch(path)).text();

describe('pages', () => {
  test('/ leads to GraphiQL', async () => {
    const response = await live.anonymous.fetch('/', { redirect: 'manual' });
    expect([response.status, response.headers.get('location')]).toEqual([302, '/graphiql']);
  });

  test.each(PAGES)('%s is never stored, and may use only what this server serves', async (path) => {
    const response = await demo.anonymous.fetch(path);
    expect(response.headers.get('cache-control')).toBe('no-store');
    const policy = response.headers.get('content-security-policy');
    expect(policy).toContain("default-src 'none'; script-src 'self';");
    expect(policy).not.toMatch(/unsafe|\*|https?:/);
    expect((await demo.anonymous.fetch(path)).headers.get('content-security-policy')).not.toBe(policy);

    const links = [...(await response.text()).matchAll(/(?:src|href)="([^"#]+)"/g)].map(([, link]) => link);
    expect(links.length).toBeGreaterThan(2);
    for (const link of links) {
      expect(link).toMatch(/^\/\w/);
      expect((await demo.anonymous.fetch(link, { method: 'HEAD' })).status, link).toBe(200);
    }
  });

  test('only the demo names its accounts and password', async () => {
    expect(await textAt(demo, '/graphiql')).toContain(PASSWORD);
    for (const path of PAGES) {
      const page = await textAt(live, path);
      for (const secret of [PASSWORD, 'site-crc', 'pharmacist']) expect(page, path).not.toContain(secret);
    }
  });

  test('an asset is compressed on request, and not sent again while it is unchanged', async () => {
    const get = (headers) => live.anonymous.fetch('/assets/page.css', { headers });
    const gzipped = await get({ 'accept-encoding': 'gzip' });
    const plain = await get({ 'accept-encoding': 'gzip;q=0' });
    expect([gzipped, plain].map(({ headers }) => headers.get('content-encoding'))).toEqual(['gzip', null]);
    for (const response of [gzipped, plain])
      expect(await response.text()).toBe(readFileSync('public/page.css', 'utf8'));
    expect((await get({ 'if-none-match': plain.headers.get('etag') })).status).toBe(304);
    expect((await get({ 'if-none-match': 'W/"older"' })).status).toBe(200);
    expect((await live.anonymous.fetch('/assets/..%2fpackage.json')).status).toBe(404);
  });

  test('a template escapes interpolated text', () => {
    const text = `<b a="1" c='2'>&`;
    const escaped = '&#60;b a=&#34;1&#34; c=&#39;2&#39;&#62;&#38;';
    expect(html`<p title="${text}">${[text, html`<i>${0}</i>`, false]}</p>`.markup).toBe(
      `<p title="${escaped}">${escaped}<i>0</i></p>`,
    );
  });
});

describe('the matrix page', () => {
  const rowOf = (page, key) => new RegExp(`<tr id="${key}">.*?</tr>`, 's').exec(page)[0];
  const marksOf = (page, key) =>
    [...rowOf(page, key).matchAll(/<td class="(?!fields)[^>]*>(.*?)(?:<sup|<\/td)/gs)]
      .map(([, mark]) => mark.replace(/<.*>/s, '-').trim())
      .join(' ');
  const pageFor = async (settings) => textAt(await trialForTest({ matrix: loadMatrix(settings) }), '/matrix');

  test('shows every cell in force, the corrections and the guarded fields', async () => {
    const page = await textAt(live, '/matrix');
    for (const { key, marks } of live.runtime.matrix.printed) {
      expect(marksOf(page, key), key).toBe(Object.values(marks).join(' '));
    }
    expect(marksOf(page, 'CONTACT_MANAGE')).toBe('- - - - - - X X - - -');
    expect(rowOf(page, 'CONTACT_MANAGE')).toContain('<code>Participant.contact</code>');
    expect(rowOf(page, 'USER_MANAGE_ADMINS')).toContain(
      'Corrected from C1. A manager who could create an Admin',
    );
    expect(page.match(/ flagged"/g)).toHaveLength(9);
    expect(page).not.toContain('class="notice"');
    expect(page).not.toContain('blood-pressure');
  });

  test('says when errata are off', async () => {
    const page = await pageFor({ errata: false });
    expect(page).toContain('Errata are off');
    expect(page).not.toContain('flagged');
    expect(marksOf(page, 'USER_MANAGE_ADMINS')).toMatch(/^C1 /);
  });

  test("says when the matrix is an organisation's own, and marks the misprints that it repeats", async () => {
    const file = join(scratchFolder(), 'own.tsv');
    const shipped = readFileSync('matrix/matrix.tsv', 'utf8');
    writeFileSync(file, shipped.replace('Add New Participant\t-\tX', 'Add New Participant\t-\t-'));
    const page = await pageFor({ errata: true, file });
    expect(page).toContain("the organisation's own matrix");
    expect(marksOf(page, 'PARTICIPANT_ADD')).toBe('- X X - - X X X - - -');
    expect(rowOf(page, 'SDV_VERIFY')).toContain('Known misprint');
  });
});
