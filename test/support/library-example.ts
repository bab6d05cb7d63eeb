import { readFileSync } from 'node:fs';

/** The program in docs/library.md, and what the page says that it prints. */
export const [, LIBRARY_EXAMPLE, LIBRARY_OUTPUT] = /```ts\n([^]*?)```\s+```text\n([^]*?)```/.exec(
  readFileSync('docs/library.md', 'utf8'),
);
