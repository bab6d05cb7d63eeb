import * as audit from './audit.js';
import * as casebooks from './casebooks.js';
import * as coding from './coding.js';
import * as credentials from './credentials.js';
import * as datasets from './datasets.js';
import * as design from './design.js';
import * as feed from './feed.js';
import * as files from './files.js';
import * as identity from './identity.js';
import * as imports from './imports.js';
import * as jobs from './jobs.js';
import * as participate from './participate.js';
import * as queries from './queries.js';
import * as rules from './rules.js';
import * as signatures from './signatures.js';
import * as studies from './studies.js';

/** The tables that TypeORM reads or writes. A table that only SQL touches has a `...Row` interface instead. */
export const ENTITIES = Object.values({
  ...audit,
  ...casebooks,
  ...coding,
  ...credentials,
  ...datasets,
  ...design,
  ...feed,
  ...files,
  ...identity,
  ...imports,
  ...jobs,
  ...participate,
  ...queries,
  ...rules,
  ...signatures,
  ...studies,
});
