import { OperatorError } from '../../errors.js';
import type { Casebook, CasebookEvent } from '../../formats/odm/casebook.js';
import { writeOdm } from '../../formats/odm/write.js';
import type { EventRecord } from '../../loaders/casebooks/events.js';
import type { FormRecord } from '../../loaders/casebooks/forms.js';
import type { ParticipantRecord } from '../../loaders/casebooks/participants.js';
import { isUuid, parseUuid } from '../../loaders/core/ids.js';
import type { Loaders } from '../../loaders/loaders.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import { OPERATOR } from '../../permissions/principal.js';
import type { Runtime } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { sealedTagsOf } from '../design/tag-store.js';
import { ReadRecorder } from '../sealed-reads/recorder.js';
import { tagSetsOfDesign } from '../sealed-reads/tag-sets.js';

const PAGE_SIZE = 25;

/** An untouched form is left out: its event implies it, and other systems would treat it as started. */
const isUntouched = (form: FormRecord, siblings: FormRecord[]): boolean =>
  form.status === 'NOT_STARTED' &&
  !form.removed &&
  form.versionOid === form.design.design.versions[0].oid &&
  siblings.every(({ oid, repeat }) => oid !== form.oid || repeat === 1);

async function readEvent(loaders: Loaders, event: EventRecord): Promise<CasebookEvent> {
  const { oid, repeat, status, startDate, endDate, locked, removed } = event;
  const records = await loaders.forms.of(event);
  const forms = records
    .filter((form) => !isUntouched(form, records))
    .map(async (form) => ({
      oid: form.oid,
      repeat: form.repeat,
      versionOid: form.versionOid,
      state: { status: form.status, removed: form.removed },
      values: await loaders.forms.unmaskedValues(form),
    }));
  return {
    oid,
    repeat,
    state: { status, startDate, endDate, locked, removed },
    forms: await Promise.all(forms),
  };
}

async function* readCasebooks(
  tx: Transaction,
  environment: EnvironmentRecord,
  siteOids: ReadonlyMap<string | null, string>,
): AsyncGenerator<Casebook> {
  async function read(participant: ParticipantRecord): Promise<Casebook> {
    const events = await tx.loaders.events.of(participant);
    return {
      label: participant.label,
      siteOid: siteOids.get(participant.siteId) ?? null,
      state: { removed: participant.removed, ...tx.loaders.participants.contact(participant) },
      events: await Promise.all(events.map((event) => readEvent(tx.loaders, event))),
    };
  }
  let after: string | null = null;
  do {
    tx.clearLoaders();
    const { nodes, pageInfo } = await tx.loaders.participants.page(environment, { first: PAGE_SIZE, after });
    yield* await Promise.all(nodes.map(read));
    after = pageInfo.hasNextPage ? pageInfo.endCursor : null;
  } while (after !== null);
}

async function requireEnvironment(tx: Transaction, given: string): Promise<EnvironmentRecord> {
  const id = isUuid(given) ? given : parseUuid(given, 'Environment');
  const environment = id === null ? null : await tx.loaders.environments.byId(id);
  if (environment) return environment;
  const known = (await tx.loaders.environments.all())
    .filter(({ designId }) => designId !== null)
    .map((each) => `  Environment_${each.id}  ${each.studyName} (${each.kind.toLowerCase()})`);
  const hint = known.length > 0 ? ['These are published:', ...known].join('\n') : 'No study is published.';
  throw new OperatorError(`There is no environment "${given}". ${hint}`);
}

/**
 * Writes a snapshot of a whole environment as ODM. Nothing is withheld, so it is for the operator only. It waits for
 * each `write` before reading further.
 */
export async function exportStudy(
  runtime: Runtime,
  environmentId: string,
  write: (text: string) => Promise<void>,
): Promise<void> {
  const operator = { runtime, principal: OPERATOR };
  // The audit entry is committed first, so that an interrupted export is recorded too.
  await transact(operator, async (tx) => {
    const { id, studyId } = await requireEnvironment(tx, environmentId);
    tx.audit({
      type: 'STUDY_EXPORTED',
      studyId,
      environmentId: id,
      subjectId: studyId,
      newValue: 'ODM 1.3.2',
    });
  });
  const writeSnapshot = async (tx: Transaction): Promise<void> => {
    const environment = await requireEnvironment(tx, environmentId);
    const { studyOid: oid, studyName: name, protocol, description } = environment;
    const placed = await tx.loaders.environments.design(environment);
    // The read is committed at once. It is recorded after the snapshot was taken, so it covers every participant in it.
    await new ReadRecorder(operator).recordSearch('STUDY_EXPORT', environment.id, {
      tagSets: tagSetsOfDesign(placed),
    });
    const sites = await tx.loaders.sites.of(environment);
    const casebooks = readCasebooks(tx, environment, new Map(sites.map((site) => [site.id, site.oid])));
    const study = { oid, name, protocol, description };
    const sealedTags = await sealedTagsOf(tx, environment.studyId);
    for await (const text of writeOdm(
      { study, design: placed.source, sealedTags, sites, createdAt: new Date() },
      casebooks,
    ))
      await write(text);
  };
  await transact(operator, writeSnapshot, { isolation: 'REPEATABLE READ' });
}
