import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError } from '../../errors.js';
import type { Distribution } from './read.js';
import type { AsciiFile } from './records.js';

function entryNamed(folder: string, name: string): string | undefined {
  const entry = readdirSync(folder).find((each) => each.toLowerCase() === name);
  return entry && join(folder, entry);
}

/** From a distribution's MedAscii folder, or the one above it. Releases differ in the case of their names. */
export function distributionIn(given: string): Distribution {
  const stats = statSync(given, { throwIfNoEntry: false });
  if (!stats) throw new OperatorError(`There is no folder ${given}.`);
  if (!stats.isDirectory())
    throw new OperatorError(
      `${given} is not a folder. Name the MedAscii folder of the unpacked distribution.`,
    );
  const folder = entryNamed(given, 'medascii') ?? given;
  const file = (name: keyof Distribution): AsciiFile => {
    const path = entryNamed(folder, `${name}.asc`);
    if (path === undefined) throw new OperatorError(`${folder} has no ${name}.asc.`);
    return { name: path, bytes: readFileSync(path) };
  };
  return { llt: file('llt'), pt: file('pt'), mdhier: file('mdhier'), meddra_release: file('meddra_release') };
}
