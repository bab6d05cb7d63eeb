// Keeps schema.graphql compatible with the last release. `check` fails on a breaking change. `release` runs the
// same check and, if it passes, saves the current schema as the new baseline.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

// Load both as CommonJS, so that they share one instance of graphql.
const require = createRequire(import.meta.url);
const { CriticalityLevel, diff } = require('@graphql-inspector/core');
const { buildASTSchema, parse, print, visit } = require('graphql');

const [CURRENT, RELEASED] = ['schema.graphql', 'schema.released.graphql'];
const HEADING = '# What programs may rely on. Written by `npm run schema:release`: do not edit it.';

const command = process.argv[2];
if (command !== 'check' && command !== 'release') {
  console.error('Usage: node scripts/schema.js check|release');
  process.exit(2);
}

// Descriptions are removed: they do not affect compatibility, and make up most of the file.
const readSchema = (file) =>
  visit(parse(readFileSync(file, 'utf8')), {
    leave: (node) => (node.description ? { ...node, description: undefined } : undefined),
  });

const current = readSchema(CURRENT);
const changes = await diff(buildASTSchema(readSchema(RELEASED)), buildASTSchema(current));
const breaking = changes.filter(({ criticality }) => criticality.level === CriticalityLevel.Breaking);
if (breaking.length > 0) {
  console.error(`${CURRENT} breaks programs that were written against ${RELEASED}:`);
  for (const { message } of breaking) console.error(`  ${message}`);
  process.exitCode = 1;
} else if (command === 'release') writeFileSync(RELEASED, `${HEADING}\n\n${print(current)}\n`);
