import type { MigrationInterface, QueryRunner } from 'typeorm';

const TABLES = `
CREATE TABLE idempotency_keys (
  key_hash text PRIMARY KEY,
  fingerprint text NOT NULL,
  steps jsonb NOT NULL,
  expires_at timestamptz(3) NOT NULL
);
CREATE INDEX ON idempotency_keys (expires_at);`;

export class IdempotencyKeys1797725900000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
