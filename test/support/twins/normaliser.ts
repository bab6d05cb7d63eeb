// Removes from an observation the two things that differ between any two runs: random IDs and clock times.
import { strFromU8, unzipSync } from 'fflate';

const BASE64_ZIP = /^UEsDB[\w+/]+=*$/;
const UUID = /[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}/g;
const DAY_MS = 86_400_000;

/** Histories use dates long past, so only a date around today comes from the clock. It may have a time. */
function clockPattern() {
  const days = [-1, 0, 1].map((offset) => new Date(Date.now() + offset * DAY_MS).toISOString().slice(0, 10));
  const date = days.map((day) => day.replaceAll('-', '-?')).join('|');
  return new RegExp(`(?:${date})(?:[T _-]?\\d\\d[:-]?\\d\\d(?:[:-]?\\d\\d(?:\\.\\d+)?)?Z?)?`, 'g');
}

export class Normaliser {
  clock = clockPattern();
  unnamed = 0;

  /** `ids` maps names to IDs. `opened` holds the digests of the files whose content is compared instead. */
  constructor(ids, opened) {
    this.names = new Map([...ids].map(([name, id]) => [id.split('_').slice(1).join('_'), name]));
    this.opened = opened;
  }

  /** An ID without a name is numbered by its first appearance, so it still shows which records are the same. */
  nameOf(uuid) {
    if (!this.names.has(uuid)) this.names.set(uuid, `#${++this.unnamed}`);
    return this.names.get(uuid);
  }

  text(text) {
    return text
      .replace(UUID, (uuid) => this.nameOf(uuid))
      .replace(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z/g, '(time)')
      .replace(this.clock, '(time)');
  }

  /** A plain cursor is compared by what it holds. An encrypted one is random, and shows only its length. */
  cursor(cursor) {
    const decoded = Buffer.from(cursor, 'base64url').toString();
    return decoded.startsWith('["') ? this.text(decoded) : `(${cursor.length} encrypted characters)`;
  }

  value(value, key = '') {
    if (typeof value === 'string') {
      if (this.opened.has(value)) return '(digest of an opened file)';
      // A zip has the time at which it was packed.
      if (BASE64_ZIP.test(value))
        return this.value(
          Object.values(unzipSync(Buffer.from(value, 'base64'))).map((part) => strFromU8(part)),
        );
      return /cursor$/i.test(key) ? this.cursor(value) : this.text(value);
    }
    if (Array.isArray(value)) return value.map((each) => this.value(each));
    if (value === null || typeof value !== 'object') return value;
    // The size of a compressed file depends on the IDs and times in it.
    const fields = this.opened.has(value.sha256) ? { ...value, size: '(size of an opened file)' } : value;
    return Object.fromEntries(
      Object.entries(fields).map(([name, each]) => [this.text(name), this.value(each, name)]),
    );
  }
}
