import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { CodingMethod, CodingStatus } from './vocabulary.js';

/** The coding of one verbatim. The row outlives a cleared text, so that its `version` never comes round again. */
@Entity('codings')
export class CodingEntity {
  @PrimaryColumn('uuid') formId!: string;
  @PrimaryColumn('text') itemOid!: string;
  @PrimaryColumn('int') row!: number;
  @Column('int') version!: number;
  /** A MAC of the folded text, which finds its synonyms. The text itself stays in the form. */
  @Column('text', { nullable: true }) textKey!: string | null;
  /** Null while there is no text. */
  @Column('text', { nullable: true }) status!: CodingStatus | null;
  @Column('text', { nullable: true }) method!: CodingMethod | null;
  @Column('text', { nullable: true }) meddraVersion!: string | null;
  @Column('text', { nullable: true }) lltCode!: string | null;
  /** Why it was sent back. */
  @Column('text', { nullable: true }) note!: string | null;
  /** It is the coding of an earlier text, and is not shown while a lock keeps it from starting again. */
  @Column('boolean') outdated!: boolean;
}

@Entity('meddra_versions')
export class MeddraVersionEntity {
  @PrimaryColumn('text') version!: string;
  @Column('text') language!: string;
  @Column('int') termCount!: number;
  @Column('timestamptz') loadedAt!: Date;
}

@Entity('meddra_terms')
export class MeddraTermEntity {
  @PrimaryColumn('text') version!: string;
  @PrimaryColumn('text') lltCode!: string;
  @Column('text') lltName!: string;
  @Column('text') foldedName!: string;
  @Column('text') ptCode!: string;
  @Column('boolean') isCurrent!: boolean;
}

@Entity('meddra_paths')
export class MeddraPathEntity {
  @PrimaryColumn('text') version!: string;
  @PrimaryColumn('text') ptCode!: string;
  @Column('text') ptName!: string;
  @PrimaryColumn('text') hltCode!: string;
  @Column('text') hltName!: string;
  @PrimaryColumn('text') hlgtCode!: string;
  @Column('text') hlgtName!: string;
  @PrimaryColumn('text') socCode!: string;
  @Column('text') socName!: string;
  @Column('boolean') isPrimary!: boolean;
}
