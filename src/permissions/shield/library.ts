import { createRequire } from 'node:module';
import type * as Shield from 'graphql-shield';

// graphql-shield 7.6.5 calls util.isUndefined, which Node 23 removed: its ES build then fails to load, and
// its CommonJS build denies silently. So the function is put back, and the CommonJS build is loaded.
const require = createRequire(import.meta.url);
const util = require('node:util') as { isUndefined?: (value: unknown) => boolean };
util.isUndefined ??= (value) => value === undefined;

// `not` is deliberately not exported: it allows access when the rule inside it throws.
export const { shield, rule, deny } = require('graphql-shield') as typeof Shield;
