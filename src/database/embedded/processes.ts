import { execFile } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { codeOf } from '../../errors.js';

const NOBODY = 65534;

/** PostgreSQL refuses to run as root, so under root it runs as `nobody`. */
export const serverAccount = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;

/** Runs a program as the server's account, untouched by the caller's locale and PG* settings. */
export async function runAsServerAccount(program: string, args: string[]): Promise<void> {
  const env = { PATH: process.env.PATH, SYSTEMROOT: process.env.SYSTEMROOT, LC_ALL: 'C', TZ: 'UTC' };
  await promisify(execFile)(program, args, { ...serverAccount, cwd: '/', env });
}

export const succeedsAsServerAccount = (program: string, args: string[]): Promise<boolean> =>
  runAsServerAccount(program, args).then(
    () => true,
    () => false,
  );

/**
 * Whether the process exists. Where /proc is available, it must also be no zombie and have
 * `commandPart` in its command line.
 */
export function isRunning(pid: number, commandPart = ''): boolean {
  if (!Number.isInteger(pid) || pid <= 0) return false;
  try {
    if (!existsSync('/proc/self/cmdline')) return process.kill(pid, 0);
    const command = readFileSync(`/proc/${pid}/cmdline`, 'utf8');
    return command !== '' && command.includes(commandPart);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
