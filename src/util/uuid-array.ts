const UUID_TYPE = 2950;
const UUID_BYTES = 16;

/** A `uuid[]` parameter in PostgreSQL's binary form. Parsing the text of 200 ids takes longer than a look-up does. */
export class UuidArray {
  private bytes: Buffer | undefined;

  constructor(private readonly ids: readonly string[]) {}

  /** pg calls this, and sends a buffer as it is. */
  toPostgres(): Buffer {
    return (this.bytes ??= this.encode());
  }

  toJSON(): readonly string[] {
    return this.ids;
  }

  private encode(): Buffer {
    // One dimension, no nulls, the type, the length, and the first index. Then each id after its size.
    const head = [1, 0, UUID_TYPE, this.ids.length, 1];
    const bytes = Buffer.alloc(4 * head.length + (4 + UUID_BYTES) * this.ids.length);
    let offset = 0;
    for (const number of head) offset = bytes.writeInt32BE(number, offset);
    for (const id of this.ids) {
      offset = bytes.writeInt32BE(UUID_BYTES, offset);
      if (bytes.write(id.replaceAll('-', ''), offset, UUID_BYTES, 'hex') !== UUID_BYTES)
        throw new Error('A list of ids holds something else.');
      offset += UUID_BYTES;
    }
    return bytes;
  }
}
