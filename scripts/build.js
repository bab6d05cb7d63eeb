import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

// Start from an empty folder, because tsc does not remove the output of deleted sources.
rmSync('dist', { recursive: true, force: true });
// The native compiler is ten times as fast as the `typescript` package, which is installed for the linter.
const tsc = join(createRequire(import.meta.url).resolve('typescript-native/package.json'), '../bin/tsc');
try {
  // These compile the server, the library's type declarations and the browser scripts.
  for (const project of ['tsconfig.json', 'tsconfig.library.json', 'public/tsconfig.json'])
    execFileSync(process.execPath, [tsc, '--project', project], { stdio: 'inherit' });
} catch {
  process.exit(1);
}
// ready.js compares this file's modification time with that of the sources.
writeFileSync('dist/.built', '');
