import { chmodSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { OperatorError, messageOf } from '../../errors.js';
import { serverAccount, succeedsAsServer } from './processes.js';

const canEnter = (folder: string): Promise<boolean> => succeedsAsServer('test', ['-x', folder]);

/** Lets other accounts pass through the folder, without listing it. */
function allowPassage(folder: string): void {
  chmodSync(folder, (statSync(folder).mode & 0o7777) | 0o011);
}

async function closedAncestor(folder: string): Promise<string> {
  const parent = dirname(folder);
  return parent === folder || (await canEnter(parent)) ? folder : closedAncestor(parent);
}

/** Makes one database's folder inside the data folder, where the server's account can reach it. */
export async function prepareFolder(dataDir: string, name: string): Promise<string> {
  const folder = join(dataDir, name);
  let created: string | undefined;
  try {
    created = mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new OperatorError(
      `Cannot create ${folder} (${messageOf(error)}). Set TRIALGATE_DATA_DIR to a writable folder.`,
    );
  }
  if (!serverAccount) return folder;

  // Only what is ours is opened: the folders just made, and a data folder that holds nothing else.
  allowPassage(folder);
  for (let above = dataDir; created !== undefined && above.startsWith(created); above = dirname(above)) {
    allowPassage(above);
  }
  if (dataDir !== homedir() && readdirSync(dataDir).length === 1) allowPassage(dataDir);
  if (await canEnter(folder)) return folder;
  throw new OperatorError(
    `PostgreSQL does not run as root, and its account (nobody) cannot enter ${await closedAncestor(folder)}. ` +
      'Set TRIALGATE_DATA_DIR to a folder outside it.',
  );
}
