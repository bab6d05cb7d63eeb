import { verbatimProblems } from '../../domain/design/coding.js';
import type { CodingDesign } from '../../domain/design/model.js';
import type { WorkingDesign } from '../../domain/design/working.js';
import { invalidInput } from '../../errors.js';
import type { Loaders } from '../../loaders/loaders.js';
import { forbidden } from '../../permissions/explain.js';
import { designEdit } from './edit.js';
import { throwIfProblems } from './parts.js';

const MAX_VERBATIMS = 100;

/** Returns a problem if the design's MedDRA version is not loaded on this server, as can happen after an import. */
export async function dictionaryProblems(loaders: Loaders, { coding }: WorkingDesign): Promise<string[]> {
  if (!coding || (await loaders.meddra.versions()).some(({ version }) => version === coding.meddraVersion))
    return [];
  return [`MedDRA ${coding.meddraVersion} is not loaded. An operator loads it with "trialgate meddra load".`];
}

export const setCoding = designEdit<{ meddraVersion?: string | null; verbatims: CodingDesign['verbatims'] }>(
  'DESIGN_TABLES',
  async ({ tx, study, design }, input) => {
    // Clearing is allowed even with the module off. Otherwise an outdated setting could block publishing permanently.
    if (input.verbatims.length === 0) {
      delete design.coding;
      return;
    }
    if (!study.modules.includes('CODING')) throw forbidden('DESIGN_TABLES', 'MODULE_OFF');
    if (input.verbatims.length > MAX_VERBATIMS)
      throw invalidInput('INVALID', 'verbatims', `A design takes at most ${MAX_VERBATIMS} verbatims.`);
    const meddraVersion = input.meddraVersion ?? design.coding?.meddraVersion;
    if (meddraVersion === undefined)
      throw invalidInput('INVALID', 'meddraVersion', 'Name the MedDRA version.');
    const distinct = new Map(
      input.verbatims.map(({ formOid, itemOid }) => [
        JSON.stringify([formOid, itemOid]),
        { formOid, itemOid },
      ]),
    );
    design.coding = { meddraVersion, verbatims: [...distinct.values()] };
    throwIfProblems('verbatims', verbatimProblems(design));
    throwIfProblems('meddraVersion', await dictionaryProblems(tx.loaders, design));
  },
);
