import { Column, Entity, PrimaryColumn, Unique } from 'typeorm';
import type { LinkPurpose } from './enums.js';

@Entity('users')
@Unique('users_username', ['username'])
@Unique('users_email', ['email'])
export class UserEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') username!: string;
  @Column('text', { nullable: true }) fullName!: string | null;
  @Column('text', { nullable: true }) email!: string | null;
  /** Null until the invitation is accepted, and `!` for an account that is in use without a password. */
  @Column('text', { nullable: true }) passwordHash!: string | null;
  /** Null for a password that never expires, as in the demo. */
  @Column('timestamptz', { nullable: true }) passwordExpiresAt!: Date | null;
  @Column('boolean') admin!: boolean;
  @Column('boolean') active!: boolean;
  @Column('boolean') service!: boolean;
}

/**
 * The environment that a pending account was invited to. The row remains if the role from the invitation is removed.
 */
@Entity('invitations')
@Unique(['userId', 'environmentId'])
export class InvitationEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('uuid') userId!: string;
  /** Null if an Admin invited the user without a study. */
  @Column('uuid', { nullable: true }) environmentId!: string | null;
}

/** A single-use link that was sent by e-mail. */
@Entity('account_links')
export class AccountLinkEntity {
  @PrimaryColumn('text') tokenHash!: string;
  @Column('uuid') userId!: string;
  @Column('text') purpose!: LinkPurpose;
  @Column('text', { nullable: true }) newEmail!: string | null;
  @Column('timestamptz') expiresAt!: Date;
}

@Entity('authenticators')
export class AuthenticatorEntity {
  @PrimaryColumn('uuid') userId!: string;
  /** The authenticator's secret, encrypted. */
  @Column('text') sealedSecret!: string;
  @Column('boolean') confirmed!: boolean;
  /** The time step of the last accepted code. Codes for this step or an earlier one are rejected. */
  @Column('int') lastStep!: number;
  @Column('text', { array: true }) recoveryMacs!: string[];
}

/** A row of `rate_limits`. */
export interface RateLimitRow {
  keyHash: string;
  uses: number;
  resetsAt: Date;
}

@Entity('sessions')
@Unique(['tokenHash'])
export class SessionEntity {
  @PrimaryColumn('uuid') id!: string;
  @Column('text') tokenHash!: string;
  @Column('uuid') userId!: string;
  @Column('timestamptz') createdAt!: Date;
  @Column('timestamptz') lastSeenAt!: Date;
}

/** Failed sign-ins, keyed by username and not by account, so that a lock-out does not reveal which usernames exist. */
@Entity('login_failures')
export class LoginFailureEntity {
  @PrimaryColumn('text') nameHash!: string;
  @Column('int') failures!: number;
  @Column('timestamptz') lastFailedAt!: Date;
}

@Entity('setup_tokens')
export class SetupTokenEntity {
  @PrimaryColumn('text') tokenHash!: string;
  @Column('timestamptz') expiresAt!: Date;
}

@Entity('keys')
export class KeyEntity {
  @PrimaryColumn('int') id!: number;
  @Column('text') purpose!: 'DATA' | 'AUDIT';
  @Column('bytea') salt!: Buffer;
  @Column('bytea') wrapped!: Buffer;
  /** When the key came into use. Null for the installation's first keys. */
  @Column('timestamptz', { nullable: true }) usedFrom!: Date | null;
}

/** A row of `installation`, which has only one. It stops a demo from using a real installation's database, and the reverse. */
export interface InstallationRow {
  singleton: boolean;
  purpose: string;
}
