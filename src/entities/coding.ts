import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { CodingMethod, CodingStatus } from './enums.js';

/** The coding of one verbatim. The row is kept when the text is cleared, so that a `version` is never reused. */
@Entity('codings')
export class CodingEntity {
  @PrimaryColumn('uuid') formId!: string;
  @PrimaryColumn('text') itemOid!: string;
  @PrimaryColumn('int') row!: number;
  @Column('int') version!: number;
  /** A MAC of the normalized text, used to look up synonyms. The text itself is stored only in the form. */
  @Column('text', { nullable: true }) textKey!: string | null;
  /** Null while there is no text. */
  @Column('text', { nullable: true }) status!: CodingStatus | null;
  @Column('text', { nullable: true }) method!: CodingMethod | null;
  @Column('text', { nullable: true }) meddraVersion!: string | null;
  @Column('text', { nullable: true }) lltCode!: string | null;
  /** Why the reviewer sent the coding back. */
  @Column('text', { nullable: true }) note!: string | null;
  /** True if the coding is for an earlier text and a lock has delayed its reset. An outdated coding is not shown. */
  @Column('boolean') outdated!: boolean;
}

/** A row of `meddra_versions`. */
export interface MeddraVersionRow {
  version: string;
  language: string;
  termCount: number;
  loadedAt: Date;
}

/** A row of `meddra_terms`. */
export interface MeddraTermRow {
  version: string;
  lltCode: string;
  lltName: string;
  foldedName: string;
  ptCode: string;
  isCurrent: boolean;
}

/** A row of `meddra_paths`. */
export interface MeddraPathRow {
  version: string;
  ptCode: string;
  ptName: string;
  hltCode: string;
  hltName: string;
  hlgtCode: string;
  hlgtName: string;
  socCode: string;
  socName: string;
  isPrimary: boolean;
}
