import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';
import type { ImportMode, ImportOutcome, QueuedFileStatus } from './enums.js';
import type { FilePlacement } from './files.js';

@Entity('imports')
@Unique(['jobId'])
export class ImportEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') jobId!: string;
  @Column('uuid') environmentId!: string;
  @Column('text') fileSha256!: string;
  @Column('text') mode!: ImportMode;
  @Column('boolean') dryRun!: boolean;
  /** How many of the file's participants are through. It is committed with their rows. */
  @Column('int') done!: number;
  /** The only items that the file holds. Null if it may hold anything. */
  @Column('jsonb', { nullable: true }) filePlacements!: FilePlacement[] | null;
  /** The items that the log can tell something about. Null in an import by release 0.2.0 or earlier. */
  @Column('jsonb', { nullable: true }) logPlacements!: FilePlacement[] | null;
}

/** What became of a row. It holds no value, and names a participant only by reference. */
@Entity('import_entries')
export class ImportEntryEntity {
  @PrimaryColumn('uuid') importId!: string;
  @PrimaryColumn('int') line!: number;
  @PrimaryColumn('int') grouping!: number;
  @PrimaryColumn('int') position!: number;
  @Column('text') outcome!: ImportOutcome;
  @Column('uuid', { nullable: true }) participantId!: string | null;
  @Column('text', { nullable: true }) eventOid!: string | null;
  @Column('int', { nullable: true }) eventRepeat!: number | null;
  @Column('text', { nullable: true }) formOid!: string | null;
  @Column('text', { nullable: true }) itemOid!: string | null;
  @Column('int', { nullable: true }) row!: number | null;
  @Column('text', { nullable: true }) code!: string | null;
  @Column('text', { nullable: true }) message!: string | null;
}

@Entity('transformations')
@Unique('transformations_name', ['environmentId', 'name'])
export class TransformationEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('text') name!: string;
  /** The format, steps and mapping, as JSON. */
  @Column('text') definition!: string;
}

@Entity('queued_files')
@Unique(['fileId'])
@Unique(['rowsFileId'])
export class QueuedFileEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') environmentId!: string;
  @Column('uuid') uploaderId!: string;
  /** The API token that uploaded it. */
  @Column('uuid', { nullable: true }) tokenId!: string | null;
  /** Where a site role uploaded it. Null for a study role. */
  @Column('uuid', { array: true, nullable: true }) homeSiteIds!: string[] | null;
  @Column('text') sealedName!: string;
  @Column('uuid') fileId!: string;
  /** The transformation that its uploader named. */
  @Column('uuid', { nullable: true }) intendedId!: string | null;
  @Column('text') status!: QueuedFileStatus;
  /** The latest job on it. */
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('timestamptz') createdAt!: Date;
  // The rest is about the rows that the latest transformation made.
  @Column('uuid', { nullable: true }) transformationId!: string | null;
  @Column('uuid', { nullable: true }) rowsFileId!: string | null;
  @Column('int', { nullable: true }) rowCount!: number | null;
  @Column('uuid', { array: true, nullable: true }) participantIds!: string[] | null;
  /** Of the participants who were not enrolled yet. A null in it stands for no site. */
  @Column('uuid', { array: true, nullable: true }) siteIds!: (string | null)[] | null;
  @Column('jsonb', { nullable: true }) placements!: FilePlacement[] | null;
}
