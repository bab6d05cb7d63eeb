import { createHash, randomBytes } from 'node:crypto';
import { DEMO_ACCOUNTS } from '../demo/accounts.js';
import { seedDemo } from '../demo/seed.js';
import { MODULES } from '../entities/enums.js';
import type { StudyScan } from '../formats/odm/scan.js';
import type { Runtime } from '../services/core/runtime.js';
import { importStudy, type ImportedStudy } from '../services/odm/import.js';
import { isLoopback } from '../util/hosts.js';
import { rememberDemo, withRuntime } from './installation.js';
import { alignColumns, printStderr } from './output.js';
import { serveUntilStopped } from './serve.js';
import type { Settings } from './settings.js';
import { printImported, scanFiles } from './study.js';

/** Names the demo's database after the files' contents, so that edits to the study are kept if the files move. */
function demoName({ files }: StudyScan): string {
  const digests = files.map(({ sha256 }) => sha256).join();
  return `demo-${createHash('sha256').update(digests).digest('hex').slice(0, 12)}`;
}

async function seedFromFiles(runtime: Runtime, password: string, scan: StudyScan): Promise<void> {
  let imported: ImportedStudy | undefined;
  await seedDemo(runtime, password, async (tx) => {
    imported = await importStudy(tx, scan, [...MODULES]);
    return imported.environment;
  });
  if (imported) printImported(imported);
}

export async function demo(settings: Settings, { study }: { study?: string[] }): Promise<void> {
  const host = isLoopback(settings.host) ? settings.host : '127.0.0.1';
  if (host !== settings.host) printStderr('HOST is ignored: the demo serves on loopback only.');
  const scan = study && (await scanFiles(study));
  const name = scan ? demoName(scan) : 'demo';
  const password = settings.demoPassword ?? randomBytes(12).toString('base64url');

  await withRuntime(settings, { name, claim: true }, async (runtime) => {
    await (scan ? seedFromFiles(runtime, password, scan) : seedDemo(runtime, password));
    rememberDemo(settings, name);
    await serveUntilStopped(
      runtime,
      { ...settings, host, publicUrl: undefined, demo: { accounts: DEMO_ACCOUNTS, password } },
      () => [
        '',
        `Demo accounts, all with the password ${password}`,
        ...alignColumns(DEMO_ACCOUNTS.map(({ username, about }) => [`  ${username}`, about])),
      ],
    );
  });
}
