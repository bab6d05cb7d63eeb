// Sends a history's steps to the API, and keeps the IDs of the records that the steps name.
import { getNamedType } from 'graphql';
import { download, finished, upload } from '../files.js';
import { uploaded } from '../imports.js';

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

  async learnNames() {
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

  /** The input with IDs for names, versions for "current", and an upload's ID for its text. */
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
    else if (result.upload) result.upload = await uploaded(client, result.environmentId, input.upload);
    return result;
  }

  /**
   * Gives the answer with `selection`, and whether the step succeeded. It waits for a job to end.
   * A step's `creates` is a field of its payload, and becomes the name of the record in it.
   */
  async play({ actor, mutation, input, creates }, selection = '') {
    const client = this.trial.as(actor);
    const givesJob =
      getNamedType(this.schema.getMutationType().getFields()[mutation].type).name === 'JobPayload';
    const fields = givesJob ? 'job { id }' : creates ? `${creates} { id }` : selection;
    const answer = await client.mutate(mutation, await this.resolve(client, input), fields);
    const job = answer.job && (await finished(client, answer.job.id));
    if (creates) this.ids.set(creates, answer[creates].id);
    if (job || ['participantAdd', 'eventSchedule'].includes(mutation)) await this.learnNames();
    const refusal = answer.userErrors?.[0] ?? (answer.userErrors ? undefined : answer.error);
    if (job?.file) await download(client, job.file.url);
    return { answer, outcome: refusal?.message ?? job?.failure ?? 'done' };
  }
}
