import { readFileSync, statSync } from 'node:fs';
import { OperatorError } from '../errors.js';
import { readXlsForm } from '../formats/xlsform/read.js';
import { formatCount } from '../util/text.js';
import { alignColumns, print, printStderr } from './output.js';

export async function formCheck(path: string, { json = false }): Promise<void> {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new OperatorError(`There is no file ${path}.`);
  if (stats.isDirectory()) throw new OperatorError(`${path} is a folder. Name an .xlsx file.`);
  const { title, groups, warnings, errors } = await readXlsForm(readFileSync(path));
  const items = groups
    .flatMap((group) => group.items)
    .map(({ oid, dataType }) => ({ name: oid, type: dataType }));
  if (errors.length > 0) process.exitCode = 1;
  if (json) {
    print(JSON.stringify({ items, warnings, errors }, null, 2));
    return;
  }
  if (errors.length === 0)
    print(
      `${title ?? 'The form'} has ${formatCount(items.length, 'item')}.`,
      ...alignColumns(items.map(({ name, type }) => [`  ${name}`, type])),
    );
  if (warnings.length > 0) printStderr('Warnings:', ...warnings.map((warning) => `  ${warning}`));
  if (errors.length > 0) printStderr('Errors:', ...errors.map((error) => `  ${error}`));
}
