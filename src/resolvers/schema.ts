import type { GraphQLSchema } from 'graphql';
import { buildSchemaSync, type ClassType } from 'type-graphql';
import type { Matrix } from '../permissions/matrix.js';
import { describeGuards } from '../permissions/shield/describe.js';
import { protect, type ProtectedSchema } from '../permissions/shield/protect.js';
import { NO_PUB_SUB } from '../schema/decorators.js';
import * as access from './access.js';
import * as accessReview from './access-review.js';
import * as accounts from './accounts.js';
import * as administration from './administration.js';
import * as apiTokens from './api-tokens.js';
import * as audit from './audit.js';
import * as casebook from './casebook.js';
import * as consent from './consent.js';
import * as coding from './coding.js';
import * as credentials from './credentials.js';
import * as datasets from './datasets.js';
import * as design from './design.js';
import { callDirectly } from './direct.js';
import * as events from './events.js';
import * as extractSchedules from './extract-schedules.js';
import * as extracts from './extracts.js';
import * as feed from './feed.js';
import * as files from './files.js';
import * as formDesigns from './form-designs.js';
import * as forms from './forms.js';
import * as imports from './imports.js';
import * as items from './items.js';
import * as jobs from './jobs.js';
import * as library from './library.js';
import * as migration from './migration.js';
import * as notes from './notes.js';
import * as participants from './participants.js';
import * as participate from './participate.js';
import * as printing from './printing.js';
import * as publishing from './publishing.js';
import * as queries from './queries.js';
import { recordReads } from './record-reads.js';
import * as reviewTables from './review-tables.js';
import * as roles from './roles.js';
import * as rules from './rules.js';
import * as sealedReads from './sealed-reads.js';
import * as signatures from './signatures.js';
import * as sites from './sites.js';
import * as studies from './studies.js';
import * as subscriptions from './subscriptions.js';
import * as transformations from './transformations.js';
import * as users from './users.js';
import * as verification from './verification.js';
import * as webhooks from './webhooks.js';

// Each area's module exports its resolver classes and nothing else.
const AREAS: Record<string, ClassType>[] = [
  access,
  accessReview,
  accounts,
  administration,
  apiTokens,
  audit,
  casebook,
  coding,
  credentials,
  consent,
  datasets,
  design,
  events,
  extractSchedules,
  extracts,
  feed,
  files,
  formDesigns,
  forms,
  imports,
  items,
  jobs,
  library,
  migration,
  notes,
  participants,
  printing,
  publishing,
  participate,
  queries,
  roles,
  reviewTables,
  rules,
  sealedReads,
  signatures,
  sites,
  studies,
  subscriptions,
  transformations,
  users,
  verification,
  webhooks,
];
const RESOLVERS = AREAS.flatMap((area) => Object.values(area)) as [ClassType, ...ClassType[]];

/** The guards are declared but not enforced. It is exported for the tests that compare ways to enforce them. */
export const buildUnprotectedSchema = (): GraphQLSchema =>
  callDirectly(buildSchemaSync({ resolvers: RESOLVERS, validate: false, pubSub: NO_PUB_SUB }));

export function buildSchema(matrix: Matrix, extend = (plain: GraphQLSchema) => plain): ProtectedSchema {
  const schema = extend(buildUnprotectedSchema());
  describeGuards(schema, matrix);
  recordReads(schema);
  return protect(schema);
}
