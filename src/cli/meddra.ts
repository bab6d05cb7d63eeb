import { readDistribution } from '../formats/meddra/folder.js';
import { readDictionary } from '../formats/meddra/read.js';
import { OPERATOR } from '../permissions/principal.js';
import { loadDictionary } from '../services/coding/dictionary.js';
import { transact } from '../services/core/transaction.js';
import { formatCount } from '../util/text.js';
import { findExistingTarget, LIVE_TARGET, withRuntime } from './installation.js';
import { print } from './output.js';
import type { Settings } from './settings.js';

export async function meddraLoad(settings: Settings, folder: string, { demo = false }): Promise<void> {
  // Read first, so that a bad file starts no database.
  const dictionary = readDictionary(readDistribution(folder));
  await withRuntime(settings, demo ? findExistingTarget(settings, demo) : LIVE_TARGET, (runtime) =>
    transact({ runtime, principal: OPERATOR }, (tx) => loadDictionary(tx, dictionary)),
  );
  const { version, terms, paths } = dictionary;
  const preferred = paths.filter(({ primary }) => primary).length;
  print(
    `Loaded MedDRA ${version}: ${formatCount(terms.length, 'lowest level term')} under ${formatCount(preferred, 'preferred term')}.`,
  );
}
