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

/** What a process holds for its whole life. None of it is state that another node would need. */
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
  /** Told of an unexpected error in a rule, which fails no request and so would reach no log. */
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
export const loadersInTransaction = (caller: Caller, transaction: Queryable): Loaders =>
  loaders(caller, transaction, true);

export const reloadUser = ({ db }: Runtime, user: User): Promise<User | null> => reloadPrincipal(db, user);
