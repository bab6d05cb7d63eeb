import { waitForJob, requestJob } from './files.js';

export const uploadForImport = (client, environmentId, body) =>
  client.fetch(`/imports?environmentId=${environmentId}`, { method: 'POST', body, duplex: 'half' });

export async function uploadAndGetId(client, environmentId, body) {
  const result = await (await uploadForImport(client, environmentId, body)).json();
  if (!result.upload) throw new Error(JSON.stringify(result));
  return result.upload;
}

/** Waits for an import job and returns its results. Each `log` line is "line outcome item code". */
export async function waitForImport(client, id) {
  const { status, failure } = await waitForJob(client, id);
  const { dataImport } = await client.node(
    id,
    `dataImport { logUrl counts { outcome count }
      entries(first: 1000) { nodes { line outcome participantLabel eventOid eventRepeat formOid itemOid row code message } } }`,
  );
  const entries = dataImport.entries.nodes;
  const log = entries.map(({ line, outcome, itemOid, code }) =>
    [line, outcome, itemOid, code?.replace('errorCode.', '')].filter(Boolean).join(' '),
  );
  const counts = Object.fromEntries(
    dataImport.counts.filter(({ count }) => count).map(({ outcome, count }) => [outcome, count]),
  );
  return { id, status, failure, entries, log, counts, logUrl: dataImport.logUrl };
}

export async function startImport(client, mutation, environmentId, body, input = {}) {
  return requestJob(client, mutation, {
    environmentId,
    upload: await uploadAndGetId(client, environmentId, body),
    ...input,
  });
}

export const runImport = async (client, ...rest) => waitForImport(client, await startImport(client, ...rest));

/** Uploads a file to the import queue, and returns its ID. */
export async function queueFile(client, environmentId, body, input = {}) {
  const upload = await uploadAndGetId(client, environmentId, body);
  return (
    await client.must(
      'queuedFileAdd',
      { environmentId, upload, name: 'lab.csv', ...input },
      'queuedFile { id }',
    )
  ).queuedFile.id;
}

export const saveTransformation = async (client, input) =>
  (await client.must('transformationCreate', input, 'transformation { id }')).transformation.id;

export const transform = async (client, queuedFileId, transformationId) =>
  waitForJob(client, await requestJob(client, 'queuedFileTransform', { queuedFileId, transformationId }));

/** A digest of the casebooks and their audit trails. */
export async function clinicalDigest(trial) {
  const { participants, events, forms, data_queries, data_query_entries, sites } = await trial.digest();
  const [{ count }] = await trial.sql('SELECT count(*) FROM audit_entries WHERE participant_id IS NOT NULL');
  return { participants, events, forms, data_queries, data_query_entries, sites, count };
}

export const columns = (...names) => names.map((column) => ({ column }));
