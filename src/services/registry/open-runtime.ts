// Builds the runtime, and registers the features that take part in every transaction.
import sql from 'sql-template-tag';
import { Database } from '../../database/database.js';
import { Replicas, type ReplicaOptions } from '../../database/replicas.js';
import { queryOne, type Queryable } from '../../database/statements.js';
import { OperatorError } from '../../errors.js';
import { KeyStore, type Secrets } from '../../identity/key-store.js';
import { Keyring } from '../../identity/keyring.js';
import type { OidcProvider } from '../../identity/oidc-provider.js';
import { DesignCache } from '../../loaders/studies/designs.js';
import type { Matrix } from '../../permissions/matrix.js';
import type { Runtime } from '../core/runtime.js';
import { feedHook } from '../feed/hook.js';
import { ChangeSequencer } from '../feed/numbering.js';
import { rulesHook } from '../rules/hook.js';

export const LIVE = 'live';

export interface RuntimeOptions {
  databaseUrl: string;
  replicas?: ReplicaOptions;
  secret: string | Secrets;
  matrix: Matrix;
  /**
   * `LIVE`, or the name of a demo. The first purpose is stored in the database, and a different one
   * is then rejected. If omitted, nothing is checked.
   */
  purpose?: string | undefined;
  /** Refuses an empty database, instead of setting it up. */
  existing?: boolean;
  supportUrl?: string | undefined;
  oidc?: OidcProvider | undefined;
  webhookTargets?: readonly URL[];
  onIdleError: (error: unknown) => void;
  onRuleError?: Runtime['onRuleError'];
}

async function claimDatabase(db: Queryable, wanted: string): Promise<void> {
  const { purpose } = await queryOne<{ purpose: string }>(
    db,
    sql`INSERT INTO installation (singleton, purpose) VALUES (TRUE, ${wanted})
      ON CONFLICT (singleton) DO UPDATE SET singleton = TRUE RETURNING purpose`,
  );
  if (purpose === wanted) return;
  const holds =
    purpose === LIVE ? 'a real installation' : wanted === LIVE ? 'a demo' : 'a demo of another study';
  throw new OperatorError(`This database holds ${holds}. Point DATABASE_URL at another one.`);
}

const createKeyStore = (secret: string | Secrets): KeyStore =>
  new KeyStore(typeof secret === 'string' ? () => [secret] : secret);

const buildRuntime = (db: Database, keys: Keyring, options: RuntimeOptions): Runtime => ({
  db,
  replicas: new Replicas(db, options.replicas),
  keys,
  matrix: options.matrix,
  designs: new DesignCache(),
  supportUrl: options.supportUrl,
  oidc: options.oidc,
  hooks: [feedHook(new ChangeSequencer(db)), rulesHook],
  webhookTargets: options.webhookTargets ?? [],
  onRuleError: options.onRuleError ?? (() => undefined),
});

/**
 * Builds a runtime on an open database without migrating or initializing it. The keys are read
 * through `connection`.
 */
export const attachRuntime = async (
  db: Database,
  options: RuntimeOptions,
  connection: Queryable = db,
): Promise<Runtime> =>
  buildRuntime(db, await Keyring.read(connection, createKeyStore(options.secret)), options);

export async function openRuntime(options: RuntimeOptions): Promise<Runtime> {
  const db = await Database.open(options.databaseUrl, options.onIdleError, options.existing);
  try {
    if (options.purpose !== undefined) await claimDatabase(db, options.purpose);
    const store = createKeyStore(options.secret);
    await db.transaction((connection) => store.initialize(connection));
    return buildRuntime(db, await Keyring.read(db, store), options);
  } catch (error) {
    await db.close();
    throw error;
  }
}
