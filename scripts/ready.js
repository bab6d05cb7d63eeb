// Installs missing packages and rebuilds stale output, so that the npm scripts work on a fresh clone.
// The arguments name what to build: `server`, which is the default, `example` and `bench`.
import { execSync } from 'node:child_process';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

const INSTALLED_LOCKFILE = 'node_modules/.package-lock.json';

/** Returns 0 if the file does not exist. */
const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file));

function run(command, cwd) {
  try {
    // Output goes to stderr, because `npm pack --json` needs stdout for itself.
    execSync(command, { cwd, stdio: ['inherit', 2, 2] });
  } catch {
    process.exit(1);
  }
}

const packagesIn = (lockfile) =>
  modifiedAt(lockfile) ? JSON.parse(readFileSync(lockfile, 'utf8')).packages : {};

function installIfNeeded(folder) {
  const installed = packagesIn(join(folder, INSTALLED_LOCKFILE));
  const needed = Object.entries(packagesIn(join(folder, 'package-lock.json'))).filter(
    ([path, { optional, devOptional }]) => path && !optional && !devOptional,
  );
  if (needed.some(([path, { version }]) => installed[path]?.version !== version)) {
    // A nested npm inherits flags such as --dry-run and --global, so override them to install in this folder.
    run('npm ci --include=dev --no-audit --no-fund --no-dry-run --no-global --prefix .', folder);
  }
}

/** Builds if `output` is older than src/, the installed packages or one of the other `inputs`. */
function buildIfStale(folder, output, inputs) {
  const builtAt = modifiedAt(join(folder, output));
  const files = [...inputs, INSTALLED_LOCKFILE].map((file) => join(folder, file));
  if ([...files, ...filesIn(join(folder, 'src'))].some((file) => modifiedAt(file) > builtAt))
    run('npm run --silent --no-global --prefix . build', folder);
}

const targets = process.argv.length > 2 ? process.argv.slice(2) : ['server'];
installIfNeeded('.');
if (targets.includes('server'))
  buildIfStale('.', 'dist/.built', ['tsconfig.json', 'tsconfig.library.json', ...filesIn('public')]);
if (targets.includes('example')) {
  installIfNeeded('examples');
  buildIfStale('examples', 'dist/index.html', [
    '../schema.graphql',
    'index.html',
    'codegen.ts',
    'vite.config.ts',
  ]);
}
if (targets.includes('bench')) ['bench', 'bench/api/peers/postgraphile4'].forEach(installIfNeeded);
