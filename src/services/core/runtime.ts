import type { Database } from '../../database/database.js';
import type { Replicas } from '../../database/replicas.js';
import type { Queryable } from '../../database/statements.js';
import { reloadPrincipal } from '../../identity/api-tokens.js';
import type { Keyring } from '../../identity/keyring.js';
import type { OidcProvider } from '../../identity/oidc-provider.js';
import { Loaders } from '../../loaders/loaders.js';
import type { DesignCache } from '../../loaders/studies/designs.js';
import { Access } from '../../permissions/access.js';
import type { Matrix } from '../../permissions/matrix.js';
import type { Principal, User } from '../../permissions/principal.js';
import type { TransactionHook } from './hooks.js';

/** The long-lived dependencies of a process. They hold no state that another node would need. */
export interface Runtime {
  readonly db: Database;
  readonly replicas: Replicas;
  readonly keys: Keyring;
  readonly matrix: Matrix;
  readonly designs: DesignCache;
  /** The features that take part in every transaction. `open-runtime.ts` registers them. */
  readonly hooks: readonly TransactionHook[];
  /** The operator's allow-list for webhooks. */
  readonly webhookTargets: readonly URL[];
  /** Where users find help. */
  readonly supportUrl: string | undefined;
  readonly oidc: OidcProvider | undefined;
  /**
   * Reports an unexpected error in a rule. Such an error fails no request, so nothing else would
   * log it.
   */
  readonly onRuleError: (error: unknown, ruleId: string) => void;
}

/** On whose behalf a service runs. */
export interface Caller {
  readonly runtime: Runtime;
  readonly principal: Principal;
}

/** A copy of the runtime whose transactions also call `hook`. */
export const withHook = (runtime: Runtime, hook: TransactionHook): Runtime => ({
  ...runtime,
  hooks: [...runtime.hooks, hook],
});

const createLoaders = (
  { runtime, principal }: Caller,
  db: Queryable,
  { writing }: { writing: boolean },
): Loaders =>
  new Loaders({
    db,
    writing,
    access: new Access(runtime.matrix, principal),
    keys: runtime.keys,
    designs: runtime.designs,
  });

export const loadersFor = (caller: Caller, db: Queryable = caller.runtime.db): Loaders =>
  createLoaders(caller, db, { writing: false });

/**
 * Creates loaders for a transaction. They keep one object per record, so that its changes are
 * visible everywhere.
 */
export const loadersInTransaction = (caller: Caller, transaction: Queryable): Loaders =>
  createLoaders(caller, transaction, { writing: true });

export const reloadUser = ({ db }: Runtime, user: User): Promise<User | null> => reloadPrincipal(db, user);
