// npm runs this to pack, and to install from a git URL, which both need dist/. It also runs it after an install
// in a checkout. `npm ci` is left to install only, and so is an install that leaves the compiler out.
import { existsSync } from 'node:fs';

const { npm_command: command, NODE_ENV } = process.env;
const withoutCompiler = NODE_ENV === 'production' && !existsSync('node_modules/typescript');

if (command !== 'ci' && !(command === 'install' && withoutCompiler)) await import('./ready.js');
