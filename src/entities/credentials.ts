import { Column, Entity, PrimaryColumn } from 'typeorm';

/** Kept once it is revoked or expired, since jobs and the audit trail name it. */
@Entity('api_tokens')
export class ApiTokenEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') tokenHash!: string;
  @Column('uuid') userId!: string;
  @Column('text') name!: string;
  @Column('text', { array: true }) actions!: string[];
  /** Null for wherever its owner reaches. */
  @Column('uuid', { array: true, nullable: true }) siteIds!: string[] | null;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz') expiresAt!: Date;
  @Column('timestamptz', { nullable: true }) revokedAt!: Date | null;
  @Column('timestamptz', { nullable: true }) lastUsedAt!: Date | null;
}

/** Who an account's owner is at the OpenID Connect provider. */
@Entity('oidc_identities')
export class OidcIdentityEntity {
  @PrimaryColumn('uuid') userId!: string;
  @Column('text') issuer!: string;
  @Column('text') subject!: string;
  /** The latest authentication that was presented. Only a later one is fresh. */
  @Column('timestamptz') authenticatedAt!: Date;
}

@Entity('spent_id_tokens')
export class SpentIdTokenEntity {
  @PrimaryColumn('text') tokenHash!: string;
  @Column('timestamptz') spentAt!: Date;
}
