// UTF-32LE must come before UTF-16LE, whose mark is a prefix of it.
const MARKS: [hex: string, encoding: string][] = [
  ['efbbbf', 'UTF-8'],
  ['fffe0000', 'UTF-32LE'],
  ['0000feff', 'UTF-32BE'],
  ['fffe', 'UTF-16LE'],
  ['feff', 'UTF-16BE'],
];

/** The encoding that a file's byte-order mark names. */
export function encodingFromBom(head: Buffer): string | undefined {
  const start = head.toString('hex', 0, 4);
  return MARKS.find(([hex]) => start.startsWith(hex))?.[1];
}
