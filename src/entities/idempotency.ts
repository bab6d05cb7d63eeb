/** A row of `idempotency_keys`. */
export interface IdempotencyKeyRow {
  keyHash: string;
  fingerprint: string;
  /** The IDs that each committed mutation returned, keyed by the mutation's position in the request. */
  steps: Record<number, unknown[]>;
  expiresAt: Date;
}
