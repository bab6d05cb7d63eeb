import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';
import type { ImportMode, ImportOutcome, QueuedFileStatus } from './enums.js';
import type { ItemPlacement } from './files.js';

@Entity('imports')
@Unique(['jobId'])
export class ImportEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') jobId!: string;
  @Column('uuid') environmentId!: string;
  @Column('text') fileSha256!: string;
  @Column('text') mode!: ImportMode;
  @Column('boolean') dryRun!: boolean;
  /** How many of the file's participants have been processed. It is committed together with their rows. */
  @Column('int') done!: number;
  /** The items that the file is limited to, or null if it may contain anything. */
  @Column('jsonb', { nullable: true }) filePlacements!: ItemPlacement[] | null;
  /** The items that the log may reveal something about. Null for an import made by release 0.2.0 or earlier. */
  @Column('jsonb', { nullable: true }) logPlacements!: ItemPlacement[] | null;
}

/** The outcome of one imported row. It stores no item value, and refers to a participant only by record ID. */
@Entity('import_entries')
export class ImportEntryEntity {
  @PrimaryColumn('uuid') importId!: string;
  @PrimaryColumn('int') line!: number;
  /** The index of the row's participant among the participants in the file. */
  @PrimaryColumn('int') grouping!: number;
  /** The index of this entry among that participant's entries. */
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
  /** The API token that uploaded the file, if any. */
  @Column('uuid', { nullable: true }) tokenId!: string | null;
  /** The uploader's sites, if they have a site role. Null for a study role. */
  @Column('uuid', { array: true, nullable: true }) homeSiteIds!: string[] | null;
  /** The file's name, encrypted. */
  @Column('text') sealedName!: string;
  @Column('uuid') fileId!: string;
  /** The ID of the transformation that the uploader asked for. */
  @Column('uuid', { nullable: true }) intendedId!: string | null;
  @Column('text') status!: QueuedFileStatus;
  /** The latest job that processed the file. */
  @Column('uuid', { nullable: true }) jobId!: string | null;
  @Column('timestamptz') createdAt!: Date;
  // A transformation converts the file to import rows. The columns below describe the latest one's result.
  @Column('uuid', { nullable: true }) transformationId!: string | null;
  @Column('uuid', { nullable: true }) rowsFileId!: string | null;
  @Column('int', { nullable: true }) rowCount!: number | null;
  @Column('uuid', { array: true, nullable: true }) participantIds!: string[] | null;
  /** The sites of the participants who were not enrolled yet. A null element means no site. */
  @Column('uuid', { array: true, nullable: true }) siteIds!: (string | null)[] | null;
  /** The items that the rows are limited to, or null if they may contain anything. */
  @Column('jsonb', { nullable: true }) placements!: ItemPlacement[] | null;
}
