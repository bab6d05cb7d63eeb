import type { MigrationInterface, QueryRunner } from 'typeorm';

// Both stay null for earlier imports, which did not record what their files held.
const TABLES = `ALTER TABLE imports ADD file_placements jsonb, ADD log_placements jsonb;`;

export class ImportContents1797726250000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
