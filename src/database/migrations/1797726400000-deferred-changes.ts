import type { MigrationInterface, QueryRunner } from 'typeorm';

const TABLES = `
CREATE TABLE deferred_changes (
  record_id uuid NOT NULL,
  kind text NOT NULL,
  event_id uuid NOT NULL REFERENCES events,
  deferred_at timestamptz(3) NOT NULL,
  PRIMARY KEY (record_id, kind)
);
CREATE INDEX ON deferred_changes (event_id);
ALTER TABLE codings ADD outdated boolean NOT NULL DEFAULT FALSE;`;

export class DeferredChanges1797726400000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
