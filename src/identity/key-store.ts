import { randomBytes, scrypt } from 'node:crypto';
import { promisify } from 'node:util';
import sql from 'sql-template-tag';
import type { Connection } from '../database/database.js';
import { queryOne, type Queryable } from '../database/statements.js';
import { KeyEntity } from '../entities/identity.js';
import { OperatorError } from '../errors.js';
import { decrypt, encrypt, KEY_BYTES } from './ciphers.js';

/** The secrets to try. There are two while one is replacing the other. */
export type Secrets = () => readonly string[];

export interface UnwrappedKey extends Pick<KeyEntity, 'id' | 'purpose' | 'salt'> {
  bytes: Buffer;
  /** False during the delay that lets every node load a new key before any node uses it. */
  inUse: boolean;
  /** The secret that unwrapped this key. */
  secret: string;
}

export class WrongSecretError extends OperatorError {
  constructor() {
    super(
      "The secret does not open this database's keys. Set TRIALGATE_SECRET to the one it was created with, or last changed to.",
    );
  }
}

const SALT_BYTES = 16;

/** Reads and writes the `keys` table, where each key is wrapped under the secret. Writes need a transaction. */
export class KeyStore {
  // scrypt is slow by design, so the keys share a salt and the derived key is cached.
  private readonly wrappingKeys = new Map<string, Promise<Buffer>>();

  constructor(private readonly secrets: Secrets) {}

  /** Returns every key, unwrapped, oldest first. Throws `WrongSecretError` if no secret unwraps one of them. */
  async read(db: Queryable): Promise<UnwrappedKey[]> {
    // `used_from` is read through JSON, because a backup may read an older database that lacks the column.
    const stored = await db.query<Omit<KeyEntity, 'usedFrom'> & { inUse: boolean }>(sql`
      SELECT id, purpose, salt, wrapped, ((to_jsonb(k)->>'used_from')::timestamptz > now()) IS NOT TRUE AS in_use
      FROM keys k ORDER BY id`);
    return Promise.all(
      stored.map(async ({ wrapped, ...key }) => {
        for (const secret of this.secrets()) {
          const wrapping = await this.wrappingKey(secret, key.salt);
          try {
            return { ...key, secret, bytes: decrypt(wrapping, wrapped, key.purpose) };
          } catch {
            continue;
          }
        }
        throw new WrongSecretError();
      }),
    );
  }

  /** Gives a new database its first keys. */
  async initialize(tx: Queryable): Promise<void> {
    if ((await this.lockAndRead(tx)).length === 0) await this.add(tx, 0);
  }

  /** Adds a data key and an HMAC key, which come into use after `delaySeconds`. */
  async add(tx: Queryable, delaySeconds: number): Promise<{ ids: number[]; usedFrom: Date }> {
    const last = (await this.lockAndRead(tx)).at(-1);
    const secret = last?.secret ?? this.secrets()[0];
    const salt = last?.salt ?? randomBytes(SALT_BYTES);
    if (secret === undefined) throw new WrongSecretError();
    const wrapping = await this.wrappingKey(secret, salt);
    const wrap = (purpose: UnwrappedKey['purpose']): Buffer =>
      encrypt(wrapping, randomBytes(KEY_BYTES), purpose);
    const id = (last?.id ?? 0) + 1;
    // The first keys have no start time, so they stay usable even if the clock is set back.
    const usedFrom = last ? sql`statement_timestamp() + make_interval(secs => ${delaySeconds})` : sql`NULL`;
    return queryOne(
      tx,
      sql`WITH added AS (
        INSERT INTO keys (id, purpose, salt, wrapped, used_from)
        VALUES (${id}, 'DATA', ${salt}, ${wrap('DATA')}, ${usedFrom}), (${id + 1}, 'AUDIT', ${salt}, ${wrap('AUDIT')}, ${usedFrom})
        RETURNING id, used_from
      ) SELECT array_agg(id ORDER BY id) AS ids, coalesce(max(used_from), now()) AS used_from FROM added`,
    );
  }

  /** Wraps every key under `secret`. Returns false if they were all wrapped under it already. */
  async rewrap(tx: Connection, secret: string): Promise<boolean> {
    const keys = await this.lockAndRead(tx);
    if (keys.every((key) => key.secret === secret)) return false;
    const salt = randomBytes(SALT_BYTES);
    const wrapping = await this.wrappingKey(secret, salt);
    for (const { id, purpose, bytes } of keys)
      await tx.manager.update(KeyEntity, id, { salt, wrapped: encrypt(wrapping, bytes, purpose) });
    return true;
  }

  private async lockAndRead(tx: Queryable): Promise<UnwrappedKey[]> {
    await tx.query(sql`SELECT pg_advisory_xact_lock(hashtextextended('trialgate keys', 0))`);
    return this.read(tx);
  }

  private wrappingKey(secret: string, salt: Buffer): Promise<Buffer> {
    const cacheKey = `${salt.toString('hex')} ${secret}`;
    const key =
      this.wrappingKeys.get(cacheKey) ??
      promisify<string, Buffer, number, Buffer>(scrypt)(secret, salt, KEY_BYTES);
    this.wrappingKeys.set(cacheKey, key);
    return key;
  }
}
