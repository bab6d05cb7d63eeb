import { timingSafeEqual } from 'node:crypto';
import type { Queryable } from '../database/statements.js';
import { OperatorError } from '../errors.js';
import { decrypt, encrypt, hmacWith } from './ciphers.js';
import type { KeyStore, OpenKey } from './key-store.js';

interface Key extends Pick<OpenKey, 'id' | 'purpose' | 'bytes' | 'inUse'> {
  prefix: string;
  mac(text: string): string;
}

interface Keys {
  all: Key[];
  data: Key;
  audit: Key;
  firstAudit: Key;
}

/** Another node used a key that this one has yet to read. Taking that for forgery would break an audit chain for good. */
export class KeyNotLoaded extends Error {
  readonly code = 'KEY_NOT_LOADED';

  constructor() {
    super('Stored data names a key that this process has not loaded.');
  }
}

async function load(store: KeyStore, db: Queryable): Promise<Keys> {
  const all = (await store.read(db)).map(({ id, purpose, bytes, inUse }): Key => {
    const [prefix, hmac] = [`${id}.`, hmacWith(bytes)];
    return { id, purpose, bytes, inUse, prefix, mac: (text) => prefix + hmac(text) };
  });
  const usable = (purpose: Key['purpose']): Key[] =>
    all.filter((key) => key.purpose === purpose && key.inUse);
  const [data, audit, firstAudit] = [usable('DATA').at(-1), usable('AUDIT').at(-1), usable('AUDIT')[0]];
  if (!data || !audit || !firstAudit)
    throw new OperatorError('The database has lost its keys. Restore a backup.');
  return { all, data, audit, firstAudit };
}

/** The keys for contact data, files and the audit chains. What they produce starts with the key's id. */
export class Keyring {
  private constructor(
    readonly store: KeyStore,
    private keys: Keys,
  ) {}

  static async read(db: Queryable, store: KeyStore): Promise<Keyring> {
    return new Keyring(store, await load(store, db));
  }

  /** Learns of new keys, and turns to those whose time has come. */
  async refresh(db: Queryable): Promise<void> {
    this.keys = await load(this.store, db);
  }

  /** `owner` ties the text to its record, so that it cannot be copied to another. */
  seal(text: string, owner: string): string {
    const { prefix, bytes } = this.keys.data;
    return prefix + encrypt(bytes, Buffer.from(text), owner).toString('base64url');
  }

  unseal(sealed: string, owner: string): string {
    const { prefix, bytes } = this.dataKeyOf(sealed);
    return decrypt(bytes, Buffer.from(sealed.slice(prefix.length), 'base64url'), owner).toString();
  }

  /** The same for bytes. The key's id takes the first four. */
  sealBytes(bytes: Buffer, owner: string): Buffer {
    const key = this.keys.data;
    const id = Buffer.alloc(4);
    id.writeUInt32BE(key.id);
    return Buffer.concat([id, encrypt(key.bytes, bytes, owner)]);
  }

  unsealBytes(sealed: Buffer, owner: string): Buffer {
    return decrypt(this.dataKeyOf(`${sealed.readUInt32BE()}.`).bytes, sealed.subarray(4), owner);
  }

  /** Under the present key, so check it with `isMacOf` and never compare two. */
  mac(text: string): string {
    return this.keys.audit.mac(text);
  }

  /** A keyed hash that rotation does not change, for what is looked up or compared. */
  fingerprint(text: string): string {
    return this.keys.firstAudit.mac(text);
  }

  isMacOf(mac: string, text: string): boolean {
    const key = this.keyOf(mac, 'AUDIT');
    if (!key) return false;
    const [given, expected] = [Buffer.from(mac), Buffer.from(key.mac(text))];
    return given.length === expected.length && timingSafeEqual(given, expected);
  }

  /** Whether the key that a MAC names is here. */
  hasKeyOf(mac: string): boolean {
    return this.keys.all.some(({ prefix }) => mac.startsWith(prefix));
  }

  private dataKeyOf(sealed: string): Key {
    const key = this.keyOf(sealed, 'DATA');
    if (!key) throw new Error('Sealed data names an unknown key.');
    return key;
  }

  private keyOf(text: string, purpose: Key['purpose']): Key | undefined {
    const key = this.keys.all.find(({ prefix }) => text.startsWith(prefix));
    if (!key && /^\d+\./.test(text)) throw new KeyNotLoaded();
    return key?.purpose === purpose ? key : undefined;
  }
}
