import { chmodSync, mkdirSync, readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { OperatorError, messageOf } from '../../errors.js';
import { serverAccount, succeedsAsServerAccount } from './processes.js';

const canEnter = (folder: string): Promise<boolean> => succeedsAsServerAccount('test', ['-x', folder]);

/** Lets other accounts pass through the folder, without listing it. */
function allowTraversal(folder: string): void {
  chmodSync(folder, (statSync(folder).mode & 0o7777) | 0o011);
}

async function findInaccessibleAncestor(folder: string): Promise<string> {
  const parent = dirname(folder);
  return parent === folder || (await canEnter(parent)) ? folder : findInaccessibleAncestor(parent);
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

  // Permissions change only on Trialgate's own folders: those just created, and a data folder that
  // holds nothing else.
  allowTraversal(folder);
  for (
    let ancestor = dataDir;
    created !== undefined && ancestor.startsWith(created);
    ancestor = dirname(ancestor)
  ) {
    allowTraversal(ancestor);
  }
  if (dataDir !== homedir() && readdirSync(dataDir).length === 1) allowTraversal(dataDir);
  if (await canEnter(folder)) return folder;
  throw new OperatorError(
    `PostgreSQL does not run as root, and its account (nobody) cannot enter ${await findInaccessibleAncestor(folder)}. ` +
      'Set TRIALGATE_DATA_DIR to a folder outside it.',
  );
}
