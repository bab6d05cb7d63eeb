import { once } from 'node:events';
import {
  appendFileSync,
  chownSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { OperatorError, messageOf } from '../../errors.js';
import { isRunning, runAsServerAccount, serverAccount, succeedsAsServerAccount } from './processes.js';

export const USER = 'trialgate';
export const HOST = '127.0.0.1';

// Errors are logged tersely and without their statements, which hold clinical values.
const SETTINGS = `
listen_addresses = '${HOST}'
unix_socket_directories = ''
log_error_verbosity = terse
log_min_error_statement = panic
log_checkpoints = off
jit = off
`;
const START_ATTEMPTS = 20;

async function findFreePort(): Promise<number> {
  const probe = createServer().listen(0, HOST);
  await once(probe, 'listening');
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return port;
}

function chownToServerAccount(path: string): void {
  if (serverAccount) chownSync(path, serverAccount.uid, serverAccount.gid);
}

/** One PostgreSQL data directory. Callers hold the folder's lock. */
export class Cluster {
  private readonly home: string;
  private readonly data: string;
  private readonly log: string;

  constructor(
    folder: string,
    private readonly binaries: string,
  ) {
    this.home = join(folder, 'postgres');
    this.data = join(this.home, 'data');
    this.log = join(this.home, 'server.log');
  }

  /**
   * Creates the data directory if it is missing. It is built under another name and then renamed,
   * so that a killed process leaves no partial cluster.
   */
  async initialize(password: string): Promise<void> {
    if (existsSync(this.data)) return;
    mkdirSync(this.home, { recursive: true, mode: 0o700 });
    chownToServerAccount(this.home);
    const draft = join(this.home, `draft-${process.pid}`);
    const passwordFile = `${draft}.password`;
    try {
      writeFileSync(passwordFile, password, { mode: 0o600 });
      chownToServerAccount(passwordFile);
      await runAsServerAccount(join(this.binaries, 'initdb'), [
        ...['--pgdata', draft, '--username', USER, '--pwfile', passwordFile, '--auth', 'scram-sha-256'],
        ...['--encoding', 'UTF8', '--locale-provider', 'builtin', '--builtin-locale', 'C.UTF-8'],
      ]);
      appendFileSync(join(draft, 'postgresql.conf'), SETTINGS, { flush: true });
      renameSync(draft, this.data);
    } catch (error) {
      throw new OperatorError(`Cannot create the embedded database: ${messageOf(error).trim()}`);
    } finally {
      for (const leftover of [draft, passwordFile]) rmSync(leftover, { recursive: true, force: true });
    }
  }

  /** Starts the server unless it is running, and returns its port. */
  async ensureRunning(wantedPort?: number): Promise<number> {
    for (let attempt = 1; attempt <= START_ATTEMPTS; attempt++) {
      const running = this.runningPort();
      if (running !== undefined) return running;
      const port = wantedPort ?? (await findFreePort());
      if (await this.pgCtl('start', '--log', this.log, '--options', `-p ${port}`)) return port;
      // After a crash, PostgreSQL refuses to start until the old server's children have gone.
      await sleep(250);
    }
    const lastLines = existsSync(this.log) ? readFileSync(this.log, 'utf8').trim().split('\n').slice(-3) : [];
    throw new OperatorError(
      [`The embedded PostgreSQL did not start. From ${this.log}:`, ...lastLines].join('\n'),
    );
  }

  async stop(): Promise<void> {
    await this.pgCtl('stop', '--mode', 'fast');
  }

  private pgCtl(...args: string[]): Promise<boolean> {
    return succeedsAsServerAccount(join(this.binaries, 'pg_ctl'), [
      ...args,
      '--pgdata',
      this.data,
      '--wait',
      '--silent',
    ]);
  }

  private runningPort(): number | undefined {
    const file = join(this.data, 'postmaster.pid');
    if (!existsSync(file)) return undefined;
    const [pid, , , port] = readFileSync(file, 'utf8').split('\n');
    if (isRunning(Number(pid), 'postgres')) return Number(port);
    // The PID file is stale. PostgreSQL would mistake a zombie or a reused PID for a running
    // server.
    rmSync(file, { force: true });
    return undefined;
  }
}
