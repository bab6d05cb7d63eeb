import { values } from '../../support/client.js';
import { columns, startImport } from '../../support/imports.js';

const mutation = (name, type, input) => ({
  query: `mutation ($input: ${type}!) { done: ${name}(input: $input) { userErrors { code message } } }`,
  variables: { input },
});

// Each write carries its serial number into all that it stores, so the checks can find every part of it.
const REQUESTS = {
  save: (serial, { formId }) =>
    mutation('formSave', 'FormSaveInput', {
      formId,
      reasonForChange: 'Measured again',
      values: values({ SYSBP: serial, DIABP: serial, WEIGHT: serial, NOTES: serial }),
    }),
  enrolment: (serial, { siteId }) =>
    mutation('participantAdd', 'ParticipantAddInput', { siteId, label: `CRASH-${serial}` }),
  query: (serial, { formId }) =>
    mutation('dataQueryOpen', 'DataQueryOpenInput', { formId, itemOid: 'SYSBP', text: `CRASH-${serial}` }),
};

/**
 * Sends a write with its idempotency key, and records the result on `write`. `cutOff` is the error
 * code if it was not acknowledged.
 */
export async function send(client, write) {
  const response = await client
    .post(write.request, { 'idempotency-key': write.serial })
    .catch(() => ({ errors: [{ extensions: { code: 'NO_ANSWER' } }] }));
  const code = response.errors?.[0].extensions.code;
  write.acknowledged = !code && response.data.done.userErrors.length === 0;
  write.replayed = response.extensions?.replayed !== undefined;
  if (write.acknowledged) return;
  write.cutOff = code;
  if (code !== 'NO_ANSWER' && code !== 'UNAVAILABLE') write.unexpected = response;
}

/** Every write and import that was sent, with the response that its client received. */
export class WriteLog {
  writes = [];
  imports = [];
  study;

  constructor(study) {
    this.study = study;
  }

  /** Writes one thing after another, until one fails or `signal` is aborted. The forms are shared by all writers. */
  async keepWriting(client, random, signal) {
    const { siteId, formIds } = this.study;
    for (let write; !signal.aborted && write?.acknowledged !== false;) {
      const kind = random.pick(['save', 'save', 'save', 'enrolment', 'query']);
      const serial = String(1000 + this.writes.length);
      write = { kind, serial, request: REQUESTS[kind](serial, { siteId, formId: random.pick(formIds) }) };
      this.writes.push(write);
      await send(client, write);
    }
  }

  /** Each participant gets the same adverse event twice. The rows have no key, so a repeated one would add an event. */
  async startImport(client, mode, size) {
    const prefix = `IMPORT-${this.imports.length}-`;
    const rows = Array.from({ length: 2 * size }, (_, index) => `${prefix}${index >> 1},Rash,2026-06-01`);
    const file = ['ID,TERM,ONSET', ...rows].join('\n');
    const id = await startImport(client, 'tableImport', this.study.environmentId, file, {
      mapping: {
        participantColumn: 'ID',
        eventOid: 'ADVERSE_EVENTS',
        formOid: 'ADVERSE_EVENT',
        columns: columns('TERM', 'ONSET'),
      },
      options: { mode, createParticipants: true, siteOid: '101' },
    });
    this.imports.push({ id, prefix, mode, size, finished: false });
    return this.imports.at(-1);
  }
}
