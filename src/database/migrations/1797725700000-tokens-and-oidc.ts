import type { MigrationInterface, QueryRunner } from 'typeorm';

const TOKENS = `
ALTER TABLE users
  ADD service boolean NOT NULL DEFAULT FALSE,
  ADD CONSTRAINT users_service CHECK (NOT service OR (password_hash IS NOT DISTINCT FROM '!' AND email IS NULL));
CREATE TABLE api_tokens (
  id uuid PRIMARY KEY,
  token_hash text NOT NULL UNIQUE,
  user_id uuid NOT NULL REFERENCES users,
  name text NOT NULL,
  actions text[] NOT NULL,
  site_ids uuid[],
  created_at timestamptz(3) NOT NULL,
  expires_at timestamptz(3) NOT NULL,
  revoked_at timestamptz(3),
  last_used_at timestamptz(3)
);
CREATE INDEX ON api_tokens (user_id);
ALTER TABLE jobs ADD token_id uuid REFERENCES api_tokens;
ALTER TABLE queued_files ADD token_id uuid REFERENCES api_tokens;`;

const OIDC = `
CREATE TABLE oidc_identities (
  user_id uuid PRIMARY KEY REFERENCES users,
  issuer text NOT NULL,
  subject text NOT NULL,
  authenticated_at timestamptz(3) NOT NULL,
  CONSTRAINT oidc_identities_subject UNIQUE (issuer, subject)
);
CREATE TABLE spent_id_tokens (
  token_hash text PRIMARY KEY,
  spent_at timestamptz NOT NULL
);
CREATE INDEX ON spent_id_tokens (spent_at);`;

export class TokensAndOidc1797725700000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query([TOKENS, OIDC].join('\n'));
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
