import type { MigrationInterface, QueryRunner } from 'typeorm';

// No foreign keys, as in the audit trail: checking one would make a reader wait for a writer's lock on the participant.
const TABLES = `
CREATE TABLE sealed_reads (
  id uuid PRIMARY KEY,
  environment_id uuid NOT NULL,
  tag text NOT NULL,
  participant_id uuid,
  reader_kind text NOT NULL,
  reader_id uuid,
  reader_name text NOT NULL,
  path text NOT NULL,
  at timestamptz(3) NOT NULL,
  day date NOT NULL,
  CONSTRAINT sealed_reads_daily UNIQUE NULLS NOT DISTINCT (participant_id, day, reader_id, tag, environment_id)
);
CREATE INDEX ON sealed_reads (environment_id, at);
CREATE TRIGGER refuse_change BEFORE UPDATE OR DELETE OR TRUNCATE ON sealed_reads EXECUTE FUNCTION refuse_change();

ALTER TABLE files ADD search jsonb;`;

export class SealedReads1797726300000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
