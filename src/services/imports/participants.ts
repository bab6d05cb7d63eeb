import sql, { type Sql } from 'sql-template-tag';
import { InvalidInput } from '../../errors.js';
import { rowFault, type ImportRow } from '../../formats/imports/row.js';
import { textFault } from '../../formats/text.js';
import { nodeId } from '../../loaders/ids.js';
import { AT_PARTICIPANT, type ParticipantRecord } from '../../loaders/participants.js';
import { enrol } from '../participants/enrol.js';
import type { Transaction } from '../transaction.js';
import type { Importing } from './scope.js';

/** Finds the importer's own participants by what a file calls them. Anyone else is as if they did not exist. */
export class Directory {
  private bySubjectOid: Map<string, string | null> | undefined;

  constructor(private readonly environmentId: string) {}

  async lock(tx: Transaction, label: string): Promise<string | undefined> {
    const id = await this.find(tx, label);
    if (id === undefined) return undefined;
    await tx.rows(sql`SELECT FROM participants WHERE id = ${id} FOR NO KEY UPDATE`);
    tx.forget();
    // The participant may have been moved or renamed while this waited.
    return (await this.find(tx, label)) === id ? id : undefined;
  }

  /** In the order that every other writer uses, for a transaction that will keep them all. */
  async lockEvery(tx: Transaction, labels: string[]): Promise<void> {
    const named = labels.filter((label) => !textFault(label)).map((label) => label.normalize('NFC'));
    const byOid: string[] = [];
    for (const label of named.filter((each) => each.startsWith('SS_')))
      byOid.push(...[(await this.find(tx, label)) ?? []].flat());
    await tx.rows(sql`
      SELECT FROM participants p WHERE (label = ANY(${named}) OR id = ANY(${byOid})) AND ${this.mine(tx)}
      ORDER BY id FOR NO KEY UPDATE`);
    tx.forget();
  }

  private mine({ access }: Transaction): Sql {
    return sql`p.environment_id = ${this.environmentId} AND ${access.scope('PARTICIPANT_VIEW', AT_PARTICIPANT)}`;
  }

  private async find(tx: Transaction, label: string): Promise<string | undefined> {
    if (textFault(label)) return undefined;
    const mine = this.mine(tx);
    const [found] = await tx.rows<{ id: string }>(
      sql`SELECT id FROM participants p WHERE label = ${label.normalize('NFC')} AND ${mine}`,
    );
    if (found || !label.startsWith('SS_')) return found?.id;
    // OpenClinica makes a subject's OID of the ID's letters and digits. One that fits two people names neither.
    if (!this.bySubjectOid) {
      const all = await tx.rows<{ id: string; label: string }>(
        sql`SELECT id, label FROM participants p WHERE ${mine}`,
      );
      this.bySubjectOid = new Map();
      for (const each of all) {
        const oid = `SS_${each.label.toUpperCase().replace(/\W/g, '')}`;
        this.bySubjectOid.set(oid, this.bySubjectOid.has(oid) ? null : each.id);
      }
    }
    const id = this.bySubjectOid.get(label);
    return id ? (await tx.loaders.participants.byId(id))?.id : undefined;
  }
}

// OpenClinica adds the environment to the OID of a study or site.
const bare = (oid: string): string => oid.replace(/\((TEST|PROD)\)$/, '');

export const isSameOid = (a: string, b: string): boolean => bare(a) === bare(b);

/** The row's participant, who is enrolled first if the import may do that. */
export async function participantFor(
  { tx, environmentId, actions, options }: Importing,
  id: string | undefined,
  { label, studyOid, siteOid }: ImportRow,
): Promise<ParticipantRecord> {
  const environment = await tx.loaders.require(
    'Environment',
    nodeId({ type: 'Environment', id: environmentId }),
  );
  const siteNamed = async (oid: string) =>
    (await tx.loaders.sites.of(environment)).find((site) => isSameOid(site.oid, oid));
  const ownSite =
    studyOid === undefined || isSameOid(studyOid, environment.studyOid) ? null : await siteNamed(studyOid);
  if (ownSite === undefined)
    throw rowFault(
      'studyOIDNotFound',
      `StudyOID must be ${environment.studyOid}, or the OID of a site of yours.`,
    );

  const participant = id === undefined ? null : await tx.loaders.participants.byId(id);
  if (participant) {
    for (const action of actions) tx.access.require(action, participant.resource);
    return participant;
  }
  if (!options.createParticipants) throw rowFault('participantNotFound', 'No such participant.');
  const site = await siteNamed(siteOid ?? ownSite?.oid ?? options.siteOid ?? '');
  if (!site) throw rowFault('siteNotFound', 'A new participant needs the OID of a site of yours.');
  for (const action of actions) tx.access.require(action, site.resource);
  if (environment.labelTemplate !== null)
    throw rowFault(
      'participantNotAdded',
      'This study generates participant IDs, so a file cannot bring its own.',
    );
  return enrol(tx, site, label).catch((error: unknown) => {
    throw error instanceof InvalidInput ? rowFault('participantNotAdded', error.message) : error;
  });
}
