// npm's `prepare` hook. It builds dist/ for `npm pack`, for an install from a git URL and after `npm install` in a
// checkout. It skips the build for `npm ci`, and for a production install, which has no compiler.
import { existsSync } from 'node:fs';

const {
  npm_command: command,
  npm_config_global: isGlobal,
  _PACOTE_NO_PREPARE_: gitUrl,
  NODE_ENV,
} = process.env;

// With --global, npm links its temporary clone as the global package and installs into it during the build.
if (gitUrl && isGlobal === 'true') {
  console.error(
    'npm cannot build a git URL with --global. Run `npm pack` in a clone, and install that file.',
  );
  process.exit(1);
}

const withoutCompiler = NODE_ENV === 'production' && !existsSync('node_modules/typescript');

if (command !== 'ci' && !(command === 'install' && withoutCompiler)) await import('./ready.js');
