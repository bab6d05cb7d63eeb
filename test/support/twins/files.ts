// Builds the requests for every file that a role can create, and reads the files as text.
import { unzipSync } from 'fflate';
import { getNamedType } from 'graphql';
import { literal } from '../crawler.js';
import { pdfPages } from '../files.js';

/** A file's content as lines, by page or by archive member, so that compression and layout bytes do not count. */
export async function contentOf(bytes) {
  const start = bytes.toString('latin1', 0, 4);
  if (start === '%PDF')
    return (await pdfPages(bytes)).flatMap((page) => [...page.split('\n'), '(end of page)']);
  if (start !== 'PK\x03\x04') return bytes.toString().split(/\r?\n|(?=<[A-Za-z])/);
  const members = Object.entries(unzipSync(bytes)).map(async ([name, member]) => [
    name,
    await contentOf(Buffer.from(member)),
  ]);
  return Object.fromEntries(await Promise.all(members));
}

/**
 * Returns `[name, mutation]` for each mutation that starts a job. A new one is included automatically, unless it needs
 * special input.
 */
export function jobRequests(schema, idFor) {
  const environment = `environmentId: "${idFor('environmentId')}"`;
  const formats = schema.getType('ExtractFormat').getValues();
  const special = {
    datasetRun: formats.map(({ name }) => `{ datasetId: "${idFor('datasetId')}", format: ${name} }`),
    reviewTableDownload: [`{ ${environment}, tableOid: "DOSES" }`],
    rulesRun: [`{ ${environment}, dryRun: true }`],
    formsMigrate: [
      `{ ${environment}, formOid: "DOSING", fromVersionOid: "DOSING_2", toVersionOid: "DOSING_1", dryRun: true }`,
    ],
  };
  return Object.values(schema.getMutationType().getFields())
    .filter(({ type }) => getNamedType(type).name === 'JobPayload')
    .flatMap(({ name, args }) =>
      (special[name] ?? [literal(args[0].type, 'input', idFor)]).map((input, index) => [
        `${name} ${index}`,
        `mutation { made: ${name}(input: ${input}) { job { id } userErrors { code message } } }`,
      ]),
    );
}
