import { MODULES } from '../entities/enums.js';
import { loadDictionary } from '../services/coding/dictionary.js';
import type { Transaction } from '../services/core/transaction.js';
import { storeSeal } from '../services/design/tag-store.js';
import { insertParticipant } from '../services/participants/enrol.js';
import { publishDesign } from '../services/publishing/install.js';
import { createStudy, type EnvironmentRef } from '../services/studies/create.js';
import { addSite } from '../services/studies/sites.js';
import { fillCasebook } from './casebooks.js';
import { DEMO_DESIGN, UNBLINDED } from './design.js';
import { INVENTED_DICTIONARY } from './dictionary.js';

const SITES = [
  {
    oid: '101',
    name: 'Harbour Clinic',
    city: 'Bristol',
    country: 'United Kingdom',
    timeZone: 'Europe/London',
  },
  { oid: '102', name: 'Hillside Hospital', city: 'Graz', country: 'Austria', timeZone: 'Europe/Vienna' },
  { oid: '103', name: 'Riverside Centre', city: 'Ottawa', country: 'Canada', timeZone: 'America/Toronto' },
];
const PARTICIPANTS_PER_SITE = 20;

export async function createDemoStudy(tx: Transaction): Promise<EnvironmentRef> {
  const { PRODUCTION: environment } = await createStudy(tx, {
    oid: 'DEMO',
    name: 'Demo blood-pressure trial',
    protocol: 'DEMO-001',
    description: 'An invented trial with synthetic participants.',
    modules: [...MODULES],
  });
  await loadDictionary(tx, INVENTED_DICTIONARY);
  await publishDesign(tx, environment, DEMO_DESIGN);
  await storeSeal(tx, environment.studyId, UNBLINDED, true);

  let serial = 0;
  for (const site of SITES) {
    const siteId = await addSite(tx, environment, { ...site, expectedEnrolment: 30 });
    for (let position = 1; position <= PARTICIPANTS_PER_SITE; position++) {
      const label = `${site.oid}-${String(position).padStart(3, '0')}`;
      const participant = await insertParticipant(tx, { environmentId: environment.id, siteId, label });
      await fillCasebook(tx, participant, ++serial, position);
      await tx.flush();
    }
  }
  return environment;
}
