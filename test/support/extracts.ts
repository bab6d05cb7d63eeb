import { parse } from 'csv-parse/sync';
import { strFromU8, unzipSync } from 'fflate';
import { produce } from './files.js';

let serial = 0;

export async function makeDataset(client, selection = undefined) {
  const { id: environmentId } = await client.environment('id');
  const input = { environmentId, name: `Dataset ${++serial}`, selection };
  return (await client.must('datasetCreate', input, 'dataset { id }')).dataset.id;
}

/** Runs a dataset and downloads the extract. `files` has the text of each file, and `table(name)` parses one as CSV. */
export async function extract(client, datasetId, format = 'CSV') {
  const file = await produce(client, 'datasetRun', { datasetId, format });
  const parts = format.startsWith('ODM') ? { 'odm.xml': file.bytes } : unzipSync(file.bytes);
  const files = Object.fromEntries(Object.entries(parts).map(([path, bytes]) => [path, strFromU8(bytes)]));
  return {
    ...file,
    id: `Extract_${file.url.split('/').at(-1)}`,
    files,
    text: Object.values(files).join('\n'),
    table: (name) => parse(files[`${name}.csv`], { columns: true, bom: true }),
  };
}

/** Reads each table's rows through GraphQL, page by page, in the same shape as parsed CSV records. */
export async function preview(client, datasetId, first = 1000) {
  const result = {};
  for (const { name, columns } of (await client.node(datasetId, 'tables { name columns { name } }')).tables) {
    result[name] = [];
    for (let after = null, more = true; more;) {
      const page = `rows(first: ${first}, after: ${JSON.stringify(after)}) {
        nodes { cells { value withheld } } pageInfo { hasNextPage endCursor } }`;
      const [{ rows }] = (await client.node(datasetId, `tables(name: "${name}") { ${page} }`)).tables;
      for (const { cells } of rows.nodes) {
        const texts = cells.map(({ value, withheld }) => (withheld ? '[withheld]' : (value ?? '')));
        result[name].push(Object.fromEntries(columns.map((column, index) => [column.name, texts[index]])));
      }
      ({ hasNextPage: more, endCursor: after } = rows.pageInfo);
    }
  }
  return result;
}
