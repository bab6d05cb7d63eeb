import { timingSafeEqual } from 'node:crypto';
import type { Queryable } from '../database/statements.js';
import { OperatorError } from '../errors.js';
import { decrypt, encrypt, createHmacFunction } from './ciphers.js';
import type { KeyStore, UnwrappedKey } from './key-store.js';

interface Key extends Pick<UnwrappedKey, 'id' | 'purpose' | 'bytes' | 'inUse'> {
  prefix: string;
  mac(text: string): string;
}

interface LoadedKeys {
  all: Key[];
  data: Key;
  audit: Key;
  firstAudit: Key;
}

/**
 * Thrown when another node used a key that this node has not loaded yet. Treating that as a forged MAC would break an
 * audit chain permanently.
 */
export class KeyNotLoadedError extends Error {
  readonly code = 'KEY_NOT_LOADED';

  constructor() {
    super('Stored data names a key that this process has not loaded.');
  }
}

async function loadKeys(store: KeyStore, db: Queryable): Promise<LoadedKeys> {
  const all = (await store.read(db)).map(({ id, purpose, bytes, inUse }): Key => {
    const prefix = `${id}.`;
    const hmac = createHmacFunction(bytes);
    return { id, purpose, bytes, inUse, prefix, mac: (text) => prefix + hmac(text) };
  });
  const usable = (purpose: Key['purpose']): Key[] =>
    all.filter((key) => key.purpose === purpose && key.inUse);
  const data = usable('DATA').at(-1);
  const audit = usable('AUDIT').at(-1);
  const firstAudit = usable('AUDIT')[0];
  if (!data || !audit || !firstAudit)
    throw new OperatorError('The database has lost its keys. Restore a backup.');
  return { all, data, audit, firstAudit };
}

/** Encrypts data and computes MACs with the database's keys. Each result starts with the ID of its key. */
export class Keyring {
  private constructor(
    readonly store: KeyStore,
    private keys: LoadedKeys,
  ) {}

  static async read(db: Queryable, store: KeyStore): Promise<Keyring> {
    return new Keyring(store, await loadKeys(store, db));
  }

  /** Reloads the keys, and switches to any new key whose start time has passed. */
  async refresh(db: Queryable): Promise<void> {
    this.keys = await loadKeys(this.store, db);
  }

  /** Encrypts text. `context` identifies its record, so a ciphertext copied to another record fails to decrypt. */
  encrypt(text: string, context: string): string {
    const { prefix, bytes } = this.keys.data;
    return prefix + encrypt(bytes, Buffer.from(text), context).toString('base64url');
  }

  decrypt(encrypted: string, context: string): string {
    const { prefix, bytes } = this.requireDataKey(encrypted);
    return decrypt(bytes, Buffer.from(encrypted.slice(prefix.length), 'base64url'), context).toString();
  }

  /** Encrypts bytes, bound to `context`. The first four bytes of the result are the key's ID. */
  encryptBytes(bytes: Buffer, context: string): Buffer {
    const key = this.keys.data;
    const id = Buffer.alloc(4);
    id.writeUInt32BE(key.id);
    return Buffer.concat([id, encrypt(key.bytes, bytes, context)]);
  }

  decryptBytes(encrypted: Buffer, context: string): Buffer {
    return decrypt(this.requireDataKey(`${encrypted.readUInt32BE()}.`).bytes, encrypted.subarray(4), context);
  }

  /** Computes a MAC with the current key. Keys rotate, so verify it with `isMacOf` and never compare two MACs. */
  mac(text: string): string {
    return this.keys.audit.mac(text);
  }

  /** Returns a keyed hash that key rotation does not change, for values that are looked up or compared. */
  fingerprint(text: string): string {
    return this.keys.firstAudit.mac(text);
  }

  isMacOf(mac: string, text: string): boolean {
    const key = this.findKey(mac, 'AUDIT');
    if (!key) return false;
    const given = Buffer.from(mac);
    const expected = Buffer.from(key.mac(text));
    return given.length === expected.length && timingSafeEqual(given, expected);
  }

  /** Whether the key that made this MAC is loaded. */
  hasKeyOf(mac: string): boolean {
    return this.keys.all.some(({ prefix }) => mac.startsWith(prefix));
  }

  private requireDataKey(encrypted: string): Key {
    const key = this.findKey(encrypted, 'DATA');
    if (!key) throw new Error('Encrypted data names an unknown key.');
    return key;
  }

  private findKey(text: string, purpose: Key['purpose']): Key | undefined {
    const key = this.keys.all.find(({ prefix }) => text.startsWith(prefix));
    if (!key && /^\d+\./.test(text)) throw new KeyNotLoadedError();
    return key?.purpose === purpose ? key : undefined;
  }
}
