// Keeps schema.graphql compatible with the last release. `check` fails on a breaking change. `release` does the same,
// and otherwise makes the present schema the baseline.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

// Both as CommonJS, so that they share one graphql.
const require = createRequire(import.meta.url);
const { CriticalityLevel, diff } = require('@graphql-inspector/core');
const { buildASTSchema, parse, print, visit } = require('graphql');

const [PRESENT, RELEASED] = ['schema.graphql', 'schema.released.graphql'];
const HEADING = '# What programs may rely on. Written by `npm run schema:release`: do not edit it.';

const command = process.argv[2];
if (command !== 'check' && command !== 'release') {
  console.error('Usage: node scripts/schema.js check|release');
  process.exit(2);
}

// Descriptions bind nobody, and are most of the file.
const read = (file) =>
  visit(parse(readFileSync(file, 'utf8')), {
    leave: (node) => (node.description ? { ...node, description: undefined } : undefined),
  });

const present = read(PRESENT);
const changes = await diff(buildASTSchema(read(RELEASED)), buildASTSchema(present));
const breaking = changes.filter(({ criticality }) => criticality.level === CriticalityLevel.Breaking);
if (breaking.length > 0) {
  console.error(`${PRESENT} breaks programs that were written against ${RELEASED}:`);
  for (const { message } of breaking) console.error(`  ${message}`);
  process.exitCode = 1;
} else if (command === 'release') writeFileSync(RELEASED, `${HEADING}\n\n${print(present)}\n`);
