import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';

/** A row of `api_tokens`. Revoked and expired tokens are kept, because jobs and audit entries refer to them. */
export interface ApiTokenRow {
  id: string;
  tokenHash: string;
  userId: string;
  name: string;
  actions: string[];
  /** The sites that the token is restricted to, or null for all of its owner's sites. */
  siteIds: string[] | null;
  createdAt: Date;
  expiresAt: Date;
  revokedAt: Date | null;
  lastUsedAt: Date | null;
}

/** Links an account to its identity at the OpenID Connect provider. */
@Entity('oidc_identities')
@Unique('oidc_identities_subject', ['issuer', 'subject'])
export class OidcIdentityEntity {
  @PrimaryColumn('uuid') userId!: string;
  @Column('text') issuer!: string;
  @Column('text') subject!: string;
  /** The time of the latest authentication that was used. Only a later one counts as fresh. */
  @Column('timestamptz') authenticatedAt!: Date;
}

/** A row of `spent_id_tokens`. */
export interface SpentIdTokenRow {
  tokenHash: string;
  spentAt: Date;
}
