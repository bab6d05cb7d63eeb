import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { OperatorError, messageOf } from '../../errors.js';
import { readOrCreateSecret } from '../private-file.js';
import { isUnavailable } from '../unavailable.js';
import { findBinaries } from './binaries.js';
import { Cluster, HOST, USER } from './cluster.js';
import { prepareFolder } from './folder.js';
import { withLock } from './lock.js';

const KEEPER = 'trialgate keeper';
const CONNECT_TIMEOUT_MS = 60_000;

/**
 * A PostgreSQL server in a folder, shared by the processes that use it. Each process keeps one idle
 * "keeper" connection open, and restarts the server if it drops. The last process to close stops
 * the server.
 */
export class EmbeddedPostgres {
  private port: number | undefined;
  private keeper: pg.Client | undefined;
  private closing = false;

  private constructor(
    readonly folder: string,
    private readonly cluster: Cluster,
    private readonly password: string,
    private readonly onError: (error: unknown) => void,
  ) {}

  static async open(
    dataDir: string,
    name: string,
    onError: (error: unknown) => void,
  ): Promise<EmbeddedPostgres> {
    const folder = await prepareFolder(dataDir, name);
    return withLock(join(folder, 'lock'), async () => {
      const password = readOrCreateSecret(join(folder, 'password'));
      const cluster = new Cluster(folder, await findBinaries(folder));
      await cluster.initialize(password);
      const server = new EmbeddedPostgres(folder, cluster, password, onError);
      await server.attach();
      return server;
    });
  }

  get url(): string {
    return `postgres://${USER}:${this.password}@${HOST}:${String(this.port)}/postgres?sslmode=disable`;
  }

  async close(): Promise<void> {
    this.closing = true;
    await this.withFolderLock(async () => {
      const keepers = await this.keeper
        ?.query('SELECT FROM pg_stat_activity WHERE application_name = $1', [KEEPER])
        .catch(() => undefined);
      await this.keeper?.end();
      if ((keepers?.rowCount ?? 0) <= 1) await this.cluster.stop();
    });
  }

  private withFolderLock(work: () => Promise<void>): Promise<void> {
    return withLock(join(this.folder, 'lock'), work);
  }

  private async attach(): Promise<void> {
    const deadline = Date.now() + CONNECT_TIMEOUT_MS;
    for (;;) {
      // A restarted server must keep its port, because the connection pools already use it.
      const port = await this.cluster.ensureRunning(this.port);
      if (this.port !== undefined && port !== this.port)
        throw new OperatorError('PostgreSQL moved to another port.');
      this.port = port;
      const keeper = new pg.Client({ connectionString: this.url, application_name: KEEPER });
      keeper.on('error', () => undefined);
      try {
        await keeper.connect();
        this.keeper = keeper.once('end', () => void this.reconnect());
        return;
      } catch (error) {
        if (!isUnavailable(error) || Date.now() > deadline) {
          throw new OperatorError(
            `Cannot connect to the embedded PostgreSQL in ${this.folder}: ${messageOf(error)}`,
          );
        }
        await sleep(100);
      }
    }
  }

  private async reconnect(): Promise<void> {
    while (!this.closing) {
      try {
        await this.withFolderLock(() => (this.closing ? Promise.resolve() : this.attach()));
        return;
      } catch (error) {
        this.onError(error);
        await sleep(1000);
      }
    }
  }
}
