import { setTimeout as sleep } from 'node:timers/promises';
import { extractText } from 'unpdf';

const JOB = 'id kind status progress failure file { name mediaType size sha256 url expiresAt }';

/** Waits until a job has succeeded or failed, and returns it. */
export async function waitForJob(client, id) {
  for (;;) {
    const job = await client.node(id, JOB);
    if (['SUCCEEDED', 'FAILED'].includes(job.status)) return job;
    await sleep(20);
  }
}

export const requestJob = async (client, mutation, input) =>
  (await client.must(mutation, input, 'job { id }')).job.id;

/** Returns the text of each page of a PDF. */
export const pdfPages = async (bytes) => (await extractText(new Uint8Array(bytes))).text;

/** Downloads a file and returns its bytes and text. Returns null on a 404, which is also how access is denied. */
export async function download(client, url) {
  const response = await client.fetch(url);
  const bytes = Buffer.from(await response.arrayBuffer());
  if (response.status === 404) return null;
  if (response.status !== 200) throw new Error(`${response.status}: ${bytes}`);
  const pages = bytes.toString('latin1', 0, 5) === '%PDF-' ? await pdfPages(bytes) : undefined;
  return { bytes, pages, text: pages?.join('\n') ?? bytes.toString(), headers: response.headers };
}

/** Runs a job that must produce a file, and downloads the file. */
export async function produce(client, mutation, input) {
  const job = await waitForJob(client, await requestJob(client, mutation, input));
  if (!job.file) throw new Error(`${mutation}: ${JSON.stringify(job)}`);
  return { ...job.file, jobId: job.id, ...(await download(client, job.file.url)) };
}

export const upload = (client, formId, itemOid, body, headers = {}) =>
  client.fetch(`/files?${new URLSearchParams({ formId, itemOid })}`, {
    method: 'POST',
    body,
    headers,
    duplex: 'half',
  });

/** Uploads and attaches a file, and returns the updated item. */
export async function attach(client, formId, itemOid, body, { headers, ...input } = {}) {
  const { upload: id } = await (await upload(client, formId, itemOid, body, headers)).json();
  const { form } = await client.must(
    'formFileAttach',
    { formId, itemOid, upload: id, name: 'report.txt', ...input },
    'form { items { oid value file { name mediaType size sha256 url expiresAt } } }',
  );
  return form.items.find(({ oid }) => oid === itemOid);
}
