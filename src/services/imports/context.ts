import type { ImportMode } from '../../entities/enums.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { Action } from '../../permissions/actions.js';
import type { Transaction } from '../core/transaction.js';
import type { RowClaims } from './claims.js';
import type { StoredFile } from './uploads.js';

export interface ImportOptions {
  dryRun?: boolean | null;
  mode?: ImportMode | null;
  createParticipants?: boolean | null;
  createVisits?: boolean | null;
  siteOid?: string | null;
  reasonForChange?: string | null;
}

export interface ImportRequest {
  environmentId: string;
  upload: string;
  options?: ImportOptions | null;
}

export interface ImportParameters {
  importId: string;
  environmentId: string;
  file: StoredFile;
  options: ImportOptions;
}

/** The context for applying one participant's rows. The transaction holds that participant's lock. */
export interface ImportContext {
  tx: Transaction;
  environment: EnvironmentRecord;
  /** The actions that the import itself requires at each participant's site. */
  actions: Action[];
  options: ImportOptions;
  claims: RowClaims;
}
