import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

const CORPUS_DIR = resolve(process.env.CORPUS_DIR || '../shared/corpus');

/** Returns a path in the corpus of files from other systems. Throws if it does not exist. */
export function corpusPath(...parts) {
  const path = join(CORPUS_DIR, ...parts);
  if (!existsSync(path))
    throw new Error(`${path} is missing. Set CORPUS_DIR to the folder that holds the corpus.`);
  return path;
}
