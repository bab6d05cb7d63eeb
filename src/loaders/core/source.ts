import type { Queryable } from '../../database/statements.js';
import type { Keyring } from '../../identity/keyring.js';
import type { Access } from '../../permissions/access.js';
import type { DesignCache } from '../studies/designs.js';

/** Where loaders read from, and for whom. */
export interface LoaderContext {
  readonly db: Queryable;
  /** In a transaction, whose changes to a record must show however the record is reached. */
  readonly writing: boolean;
  readonly access: Access;
  readonly keys: Keyring;
  readonly designs: DesignCache;
}
