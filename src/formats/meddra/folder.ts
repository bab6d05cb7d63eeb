import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { OperatorError } from '../../errors.js';
import type { Distribution } from './read.js';
import type { AsciiFile } from './records.js';

function findEntry(folder: string, name: string): string | undefined {
  const entry = readdirSync(folder).find((each) => each.toLowerCase() === name);
  return entry && join(folder, entry);
}

/**
 * Reads a distribution's files from its MedAscii folder, or from the parent of that folder. Names are matched in any
 * letter case, because the case varies between releases.
 */
export function readDistribution(root: string): Distribution {
  const stats = statSync(root, { throwIfNoEntry: false });
  if (!stats) throw new OperatorError(`There is no folder ${root}.`);
  if (!stats.isDirectory())
    throw new OperatorError(
      `${root} is not a folder. Name the MedAscii folder of the unpacked distribution.`,
    );
  const folder = findEntry(root, 'medascii') ?? root;
  const readAsciiFile = (name: keyof Distribution): AsciiFile => {
    const path = findEntry(folder, `${name}.asc`);
    if (path === undefined) throw new OperatorError(`${folder} has no ${name}.asc.`);
    return { name: path, bytes: readFileSync(path) };
  };
  return {
    llt: readAsciiFile('llt'),
    pt: readAsciiFile('pt'),
    mdhier: readAsciiFile('mdhier'),
    meddra_release: readAsciiFile('meddra_release'),
  };
}
