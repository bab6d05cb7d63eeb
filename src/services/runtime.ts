import sql from 'sql-template-tag';
import { Database } from '../database/database.js';
import { Replicas, type ReplicaOptions } from '../database/replicas.js';
import { oneRow, type Queryable } from '../database/statements.js';
import { Failure } from '../errors.js';
import { presentCaller } from '../identity/api-tokens.js';
import { KeyStore, type Secrets } from '../identity/key-store.js';
import { Keyring } from '../identity/keyring.js';
import type { OidcProvider } from '../identity/oidc-provider.js';
import { DesignCache } from '../loaders/designs.js';
import { Loaders } from '../loaders/loaders.js';
import { Access } from '../permissions/access.js';
import type { Matrix } from '../permissions/matrix.js';
import type { Principal, User } from '../permissions/principal.js';
import { Announcer } from './feed/numbering.js';

/** What a process holds for its whole life. None of it is state that another node would need. */
export interface Runtime {
  readonly db: Database;
  readonly replicas: Replicas;
  readonly keys: Keyring;
  readonly matrix: Matrix;
  readonly designs: DesignCache;
  readonly announcer: Announcer;
  /** The operator's allow-list for webhooks. */
  readonly webhookTargets: readonly URL[];
  /** Where users find help. */
  readonly supportUrl: string | undefined;
  readonly oidc: OidcProvider | undefined;
  /** Told of an unexpected error in a rule, which fails no request and so would reach no log. */
  readonly onRuleError: (error: unknown, ruleId: string) => void;
  /** Only on the copy for a mutation with an idempotency key, which counts as done with its first transaction. */
  readonly beforeCommit?: (tx: Queryable, result: unknown) => Promise<void>;
}

/** On whose behalf a service runs. */
export interface Caller {
  readonly runtime: Runtime;
  readonly principal: Principal;
}

export const LIVE = 'live';

export interface RuntimeOptions {
  databaseUrl: string;
  replicas?: ReplicaOptions;
  secret: string | Secrets;
  matrix: Matrix;
  /** `LIVE`, or the name of a demo. An unclaimed database is claimed for it. Without one, any database will do. */
  purpose?: string | undefined;
  /** Refuses an empty database, instead of setting it up. */
  existing?: boolean;
  supportUrl?: string | undefined;
  oidc?: OidcProvider | undefined;
  webhookTargets?: readonly URL[];
  onIdleError: (error: unknown) => void;
  onRuleError?: Runtime['onRuleError'];
}

async function claim(db: Queryable, wanted: string): Promise<void> {
  const { purpose } = await oneRow<{ purpose: string }>(
    db,
    sql`INSERT INTO installation VALUES (TRUE, ${wanted})
      ON CONFLICT (singleton) DO UPDATE SET singleton = TRUE RETURNING purpose`,
  );
  if (purpose === wanted) return;
  const holds =
    purpose === LIVE ? 'a real installation' : wanted === LIVE ? 'a demo' : 'a demo of another study';
  throw new Failure(`This database holds ${holds}. Point DATABASE_URL at another one.`);
}

const storeUnder = (secret: string | Secrets): KeyStore =>
  new KeyStore(typeof secret === 'string' ? () => [secret] : secret);

const assemble = (db: Database, keys: Keyring, options: RuntimeOptions): Runtime => ({
  db,
  replicas: new Replicas(db, options.replicas),
  keys,
  matrix: options.matrix,
  designs: new DesignCache(),
  supportUrl: options.supportUrl,
  oidc: options.oidc,
  announcer: new Announcer(db),
  webhookTargets: options.webhookTargets ?? [],
  onRuleError: options.onRuleError ?? (() => undefined),
});

/** On a database just as it is, with the keys that `view` sees. */
export const runtimeOn = async (
  db: Database,
  options: RuntimeOptions,
  view: Queryable = db,
): Promise<Runtime> => assemble(db, await Keyring.read(view, storeUnder(options.secret)), options);

export async function openRuntime(options: RuntimeOptions): Promise<Runtime> {
  const db = await Database.open(options.databaseUrl, options.onIdleError, options.existing);
  try {
    if (options.purpose !== undefined) await claim(db, options.purpose);
    const store = storeUnder(options.secret);
    await db.transaction((connection) => store.initialize(connection));
    return assemble(db, await Keyring.read(db, store), options);
  } catch (error) {
    await db.close();
    throw error;
  }
}

const loaders = ({ runtime, principal }: Caller, db: Queryable, writing: boolean): Loaders =>
  new Loaders({
    db,
    writing,
    access: new Access(runtime.matrix, principal),
    keys: runtime.keys,
    designs: runtime.designs,
  });

export const loadersFor = (caller: Caller, db: Queryable = caller.runtime.db): Loaders =>
  loaders(caller, db, false);

/** In a transaction, whose changes to a record must show however it is reached. */
export const loadersIn = (caller: Caller, transaction: Queryable): Loaders =>
  loaders(caller, transaction, true);

export const presentUser = ({ db }: Runtime, user: User): Promise<User | null> => presentCaller(db, user);
