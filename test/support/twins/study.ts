// Sets up the study that both twins start from: the design, two sites, and the people.
import { inject } from 'vitest';
import { INVENTED_DICTIONARY } from '../../../src/demo/dictionary.js';
import { seedDemo } from '../../../src/demo/seed.js';
import { MODULES } from '../../../src/entities/enums.js';
import { baseRole } from '../../../src/permissions/principal.js';
import { createAccount } from '../../../src/services/accounts/create.js';
import { loadDictionary } from '../../../src/services/coding/dictionary.js';
import { publishDesign } from '../../../src/services/publishing/install.js';
import { createStudy } from '../../../src/services/studies/create.js';
import { assignRole, createRole } from '../../../src/services/studies/role-store.js';
import { addSite } from '../../../src/services/studies/sites.js';
import { createDatabase, openTestRuntime, PASSWORD, runSql } from '../databases.js';
import { ARM, CONTACT, GENES, publishable } from './design.js';

/** The tags that each user may read and edit. Users who are not in `CUSTOM_ROLES` are the demo's accounts. */
export const HOLDS = {
  holder: [ARM, GENES],
  'site-holder': [ARM, GENES, CONTACT],
  pharmacist: [ARM, CONTACT],
  'lab-crc': [GENES, CONTACT],
  'site-crc': [CONTACT],
  'site-investigator': [CONTACT],
  'site-monitor': [],
  'site-viewer': [],
  'site-data-manager': [],
  'study-data-manager': [],
  admin: [],
};

const CUSTOM_ROLES = [
  { name: 'holder', base: 'study-data-manager', sites: [null], more: { coding: 'REVIEWER' } },
  { name: 'site-holder', base: 'site-crc', sites: ['home', 'away'] },
  { name: 'lab-crc', base: 'site-crc', sites: ['home'] },
];

async function createTwinStudy(tx, design) {
  await loadDictionary(tx, INVENTED_DICTIONARY);
  const study = { oid: 'TWINS', name: 'Twins', protocol: 'TWINS', description: '', modules: [...MODULES] };
  const { PRODUCTION: environment } = await createStudy(tx, study);
  await publishDesign(tx, environment, publishable(design));
  const siteIds = {};
  for (const oid of ['home', 'away']) siteIds[oid] = await addSite(tx, environment, { oid, name: oid });
  for (const { name, base, sites, more } of CUSTOM_ROLES) {
    const tagLevels = new Map(HOLDS[name].filter((tag) => tag !== CONTACT).map((tag) => [tag, 'EDIT']));
    await createRole(tx, environment.studyId, { ...baseRole(base), name, tagLevels, ...more });
    const userId = await createAccount(tx, { username: name, admin: false, passwordHash: null });
    for (const site of sites)
      await assignRole(tx, environment, { userId, roleName: name, siteId: siteIds[site] ?? null });
  }
  return environment;
}

/** The URLs of two databases that are copies of each other. */
export async function twinDatabases(design) {
  const serverUrl = inject('postgresUrl');
  const url = await createDatabase(serverUrl);
  const runtime = await openTestRuntime(url);
  await seedDemo(runtime, PASSWORD, (tx) => createTwinStudy(tx, design)).finally(() => runtime.db.close());
  await runSql(url, `UPDATE users SET email = username || '@example.org'`);
  return [url, await createDatabase(serverUrl, { template: new URL(url).pathname.slice(1) })];
}
