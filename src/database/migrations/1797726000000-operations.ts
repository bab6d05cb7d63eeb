import type { MigrationInterface, QueryRunner } from 'typeorm';

const TABLES = `
ALTER TABLE keys ADD used_from timestamptz(3);
CREATE TABLE replica_markers (
  id uuid PRIMARY KEY,
  created_at timestamptz NOT NULL
);`;

export class Operations1797726000000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
