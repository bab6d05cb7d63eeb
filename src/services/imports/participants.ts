import { InvalidInputError } from '../../errors.js';
import { rowError, type ImportRow } from '../../formats/imports/row.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { enrol } from '../participants/enrol.js';
import type { ImportContext } from './context.js';

// OpenClinica adds the environment to the OID of a study or site.
const stripEnvironmentSuffix = (oid: string): string => oid.replace(/\((TEST|PROD)\)$/, '');

const isSameOid = (a: string, b: string): boolean => stripEnvironmentSuffix(a) === stripEnvironmentSuffix(b);

/** Returns the row's participant, and enrols them first if they are new and the import's options allow it. */
export async function findOrEnrolParticipant(
  { tx, environment, actions, options }: ImportContext,
  id: string | undefined,
  { label, studyOid, siteOid }: ImportRow,
): Promise<ParticipantRecord> {
  const findSite = async (oid: string) =>
    (await tx.loaders.sites.of(environment)).find((site) => isSameOid(site.oid, oid));
  const ownSite =
    studyOid === undefined || isSameOid(studyOid, environment.studyOid) ? null : await findSite(studyOid);
  if (ownSite === undefined)
    throw rowError(
      'studyOIDNotFound',
      `StudyOID must be ${environment.studyOid}, or the OID of a site of yours.`,
    );

  const participant = id === undefined ? null : await tx.loaders.participants.byId(id);
  if (participant) {
    for (const action of actions) tx.access.require(action, participant.resource);
    return participant;
  }
  if (!options.createParticipants) throw rowError('participantNotFound', 'No such participant.');
  const site = await findSite(siteOid ?? ownSite?.oid ?? options.siteOid ?? '');
  if (!site) throw rowError('siteNotFound', 'A new participant needs the OID of a site of yours.');
  for (const action of actions) tx.access.require(action, site.resource);
  if (environment.labelTemplate !== null)
    throw rowError(
      'participantNotAdded',
      'This study generates participant IDs, so a file cannot bring its own.',
    );
  return enrol(tx, site, label).catch((error: unknown) => {
    throw error instanceof InvalidInputError ? rowError('participantNotAdded', error.message) : error;
  });
}
