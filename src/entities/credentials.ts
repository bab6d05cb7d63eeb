import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';

/** A row of `api_tokens`. Kept once it is revoked or expired, since jobs and the audit trail name it. */
export interface ApiTokenRow {
  id: string;
  tokenHash: string;
  userId: string;
  name: string;
  actions: string[];
  /** Null for wherever its owner reaches. */
  siteIds: string[] | null;
  createdAt: Date;
  expiresAt: Date;
  revokedAt: Date | null;
  lastUsedAt: Date | null;
}

/** Who an account's owner is at the OpenID Connect provider. */
@Entity('oidc_identities')
@Unique('oidc_identities_subject', ['issuer', 'subject'])
export class OidcIdentityEntity {
  @PrimaryColumn('uuid') userId!: string;
  @Column('text') issuer!: string;
  @Column('text') subject!: string;
  /** The latest authentication that was presented. Only a later one is fresh. */
  @Column('timestamptz') authenticatedAt!: Date;
}

/** A row of `spent_id_tokens`. */
export interface SpentIdTokenRow {
  tokenHash: string;
  spentAt: Date;
}
