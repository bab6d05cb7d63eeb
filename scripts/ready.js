// Installs and builds when needed, so that the npm scripts work on a fresh clone.
// The arguments name what to build: `server`, which is the default, `example` and `bench`.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const INSTALLED = 'node_modules/.package-lock.json';

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file));

function run(command, cwd) {
  try {
    // Standard output is left to the npm command that called us, as `npm pack --json` needs.
    execSync(command, { cwd, stdio: ['inherit', 2, 2] });
  } catch {
    process.exit(1);
  }
}

const packagesIn = (lockfile) =>
  changedAt(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : {};

function install(folder) {
  const present = packagesIn(join(folder, INSTALLED));
  const needed = Object.entries(packagesIn(join(folder, 'package-lock.json'))).filter(
    ([path, { optional, devOptional }]) => path && !optional && !devOptional,
  );
  if (needed.some(([path, { version }]) => present[path]?.version !== version)) {
    // npm hands its own flags down, and these would keep the packages from arriving here.
    run('npm ci --include=dev --no-audit --no-fund --no-dry-run --no-global --prefix .', folder);
  }
}

function build(folder, output, inputs) {
  const builtAt = changedAt(join(folder, output));
  const files = [...inputs, INSTALLED].map((file) => join(folder, file));
  if ([...files, ...filesIn(join(folder, 'src'))].some((file) => changedAt(file) > builtAt))
    run('npm run --silent --no-global --prefix . build', folder);
}

const targets = process.argv.length > 2 ? process.argv.slice(2) : ['server'];
install('.');
if (targets.includes('server'))
  build('.', 'dist/.built', ['tsconfig.json', 'tsconfig.library.json', ...filesIn('public')]);
if (targets.includes('example')) {
  install('examples');
  build('examples', 'dist/index.html', ['../schema.graphql', 'index.html', 'codegen.ts', 'vite.config.ts']);
}
if (targets.includes('bench')) ['bench', 'bench/api/peers/postgraphile4'].forEach(install);
