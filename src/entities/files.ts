import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Search } from './sealed-reads.js';

@Entity('files')
export class FileEntity {
  @PrimaryColumn('uuid') id!: string;
  /** Null for a file about the whole installation. */
  @Column('uuid', { nullable: true }) environmentId!: string | null;
  /** The only user who may have it. Null for a file that is open to all who may read what it holds. */
  @Column('uuid', { nullable: true }) ownerId!: string | null;
  /** What a download needs. Null in a draft, which nobody can download. */
  @Column('text', { nullable: true }) action!: string | null;
  @Column('text', { nullable: true }) sealedName!: string | null;
  @Column('text') mediaType!: string;
  @Column('bigint') size!: string;
  /** Null until the last byte is stored. */
  @Column('text', { nullable: true }) sha256!: string | null;
  /** With `itemOid`, what an upload was made for. */
  @Column('uuid', { nullable: true }) formId!: string | null;
  @Column('text', { nullable: true }) itemOid!: string | null;
  /** For a report whose rows can depend on values. Each download counts as a read of all that it searched. */
  @Column('jsonb', { nullable: true }) search!: Search | null;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz', { nullable: true }) expiresAt!: Date | null;
}

/** A row of `file_chunks`. */
export interface FileChunkRow {
  fileId: string;
  position: number;
  sealedBytes: Buffer;
}

/** The OIDs of an event, a form and an item, as in `design_tags`: empty for what is about the whole. */
export type FilePlacement = [event: string, form: string, item: string];

/** Data in a file that needs `action`, on each of these placements at the site of each of these participants. */
@Entity('file_parts')
export class FilePartEntity {
  @PrimaryColumn('uuid') fileId!: string;
  @PrimaryColumn('int') position!: number;
  @Column('text') action!: string;
  @Column('uuid', { array: true }) participantIds!: string[];
  @Column('jsonb') placements!: FilePlacement[];
}
