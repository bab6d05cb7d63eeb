import type { Queryable } from '../../database/statements.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Access } from '../../permissions/access.js';
import type { DesignCache } from '../studies/designs.js';

/** What every loader needs: the database connection and the caller's permissions. */
export interface LoaderContext {
  readonly db: Queryable;
  /** True in a transaction, where loaders keep one object per record (see `IdentityMap`). */
  readonly writing: boolean;
  readonly access: Access;
  readonly keys: Keyring;
  readonly designs: DesignCache;
}
