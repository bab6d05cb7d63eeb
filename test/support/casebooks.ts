import { values } from './client.js';
import { PASSWORD } from './databases.js';

let serial = 0;

/** Returns the demo study's IDs, and helpers that create casebooks at its first site. */
export async function casebookMaker(trial) {
  const manager = trial.as('study-data-manager');
  const environment = await manager.environment('id study { id } sites { id } eventDefinitions { id oid }');
  const definitions = Object.fromEntries(environment.eventDefinitions.map(({ id, oid }) => [oid, id]));
  const siteIds = environment.sites.map(({ id }) => id);

  /** Adds a participant with one follow-up visit, whose form is at `stage`: scheduled, started or complete. */
  async function visit(stage = 'complete') {
    const added = await manager.must(
      'participantAdd',
      { siteId: siteIds[0], label: `T${++serial}` },
      'participant { id }',
    );
    const participantId = added.participant.id;
    const input = { participantId, definitionId: definitions.FOLLOW_UP, startDate: '2026-06-01' };
    const { event } = await manager.must('eventSchedule', input, 'event { id forms { id } }');
    const formId = event.forms[0].id;
    if (stage !== 'scheduled')
      await manager.must('formSave', { formId, values: values({ SYSBP: '120', DIABP: '80' }) });
    if (stage === 'complete') await manager.must('formComplete', { formId });
    return { participantId, eventId: event.id, formId };
  }

  /** Builds the input that signs an event or a participant at its current version. */
  async function signing(id, username = 'site-investigator') {
    const { version } = await manager.node(id, 'version');
    return {
      [id.startsWith('Event') ? 'eventId' : 'participantId']: id,
      expectedVersion: version,
      username,
      password: PASSWORD,
    };
  }

  return {
    environmentId: environment.id,
    studyId: environment.study.id,
    siteIds,
    definitions,
    visit,
    signing,
  };
}
