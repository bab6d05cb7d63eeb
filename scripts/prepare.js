// npm runs this to pack, and to install from a git URL, which both need dist/. It also runs it after an install
// in a checkout. `npm ci` is left to install only, and so is an install that leaves the compiler out.
import { existsSync } from 'node:fs';

const {
  npm_command: command,
  npm_config_global: isGlobal,
  _PACOTE_NO_PREPARE_: gitUrl,
  NODE_ENV,
} = process.env;

// npm would link its temporary clone as the global package, and then install into it while it is being built.
if (gitUrl && isGlobal === 'true') {
  console.error(
    'npm cannot build a git URL with --global. Run `npm pack` in a clone, and install that file.',
  );
  process.exit(1);
}

const withoutCompiler = NODE_ENV === 'production' && !existsSync('node_modules/typescript');

if (command !== 'ci' && !(command === 'install' && withoutCompiler)) await import('./ready.js');
