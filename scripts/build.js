import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';

// tsc leaves the output of deleted sources behind.
rmSync('dist', { recursive: true, force: true });
// The native compiler is ten times as fast. The linter still needs TypeScript 6.
const tsc = join(createRequire(import.meta.url).resolve('typescript-native/package.json'), '../bin/tsc');
try {
  // The second writes type declarations, for the library alone.
  for (const project of ['tsconfig.json', 'tsconfig.library.json'])
    execFileSync(process.execPath, [tsc, '--project', project], { stdio: 'inherit' });
} catch {
  process.exit(1);
}
writeFileSync('dist/.built', '');
