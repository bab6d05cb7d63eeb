// Sends a history's steps to the API, and keeps the IDs of the records that the steps name.
import { getNamedType } from 'graphql';
import { download, waitForJob, upload } from '../files.js';
import { uploadAndGetId } from '../imports.js';

const CASEBOOKS = `participants { nodes { id label casebook { events {
  id repeat definition { oid kind } forms { id oid } } } } }`;

export class Player {
  /** IDs by name, such as `H1`, `H1/FIRST` and `H1/FIRST/DOSING`. */
  ids = new Map();

  constructor(trial, schema) {
    this.trial = trial;
    this.schema = schema;
    this.holder = trial.as('holder');
  }

  async refreshIds() {
    const { id, study, sites, eventDefinitions, participants } = await this.holder.environment(
      `id study { id } sites { id oid } eventDefinitions { id oid } ${CASEBOOKS}`,
    );
    this.ids.set('environment', id).set('study', study.id);
    for (const each of [...sites, ...eventDefinitions]) this.ids.set(each.oid, each.id);
    for (const { id, label, casebook } of participants.nodes) {
      this.ids.set(label, id);
      for (const { id, repeat, definition, forms } of casebook.events) {
        const name = `${label}/${definition.oid}${definition.kind === 'COMMON' ? repeat : ''}`;
        this.ids.set(name, id);
        for (const form of forms) this.ids.set(`${name}/${form.oid}`, form.id);
      }
    }
  }

  async currentVersion({ formId, itemOid, eventId, participantId }) {
    if (!formId) return (await this.holder.node(eventId ?? participantId, 'version')).version;
    const { items } = await this.holder.node(formId, 'items { oid coding { version } }');
    return items.find(({ oid }) => oid === itemOid)?.coding?.version ?? 1;
  }

  /**
   * Returns the input with names replaced by IDs, "current" by the record's version, and upload text by an upload's ID.
   */
  async resolve(client, input) {
    if (Array.isArray(input)) return Promise.all(input.map((each) => this.resolve(client, each)));
    if (input === null || typeof input !== 'object') return input;
    const result = {};
    for (const [key, value] of Object.entries(input))
      result[key] = key.endsWith('Id') ? this.ids.get(value) : await this.resolve(client, value);
    if (result.expectedVersion) result.expectedVersion = await this.currentVersion(result);
    if (result.upload && result.formId)
      result.upload = (
        await (await upload(client, result.formId, result.itemOid, input.upload)).json()
      ).upload;
    else if (result.upload) result.upload = await uploadAndGetId(client, result.environmentId, input.upload);
    return result;
  }

  /**
   * Runs one step, waits for its job if it starts one, and returns the payload and the outcome. A step's `creates`
   * names a payload field, whose record is then known by that name.
   */
  async play({ actor, mutation, input, creates }, selection = '') {
    const client = this.trial.as(actor);
    const startsJob =
      getNamedType(this.schema.getMutationType().getFields()[mutation].type).name === 'JobPayload';
    const fields = startsJob ? 'job { id }' : creates ? `${creates} { id }` : selection;
    const answer = await client.mutate(mutation, await this.resolve(client, input), fields);
    const job = answer.job && (await waitForJob(client, answer.job.id));
    if (creates) this.ids.set(creates, answer[creates].id);
    if (job || ['participantAdd', 'eventSchedule'].includes(mutation)) await this.refreshIds();
    const refusal = answer.userErrors?.[0] ?? (answer.userErrors ? undefined : answer.error);
    if (job?.file) await download(client, job.file.url);
    return { answer, outcome: refusal?.message ?? job?.failure ?? 'done' };
  }
}
