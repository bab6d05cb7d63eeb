import type { MigrationInterface, QueryRunner } from 'typeorm';

const TABLES = `ALTER TABLE permission_tags ADD sealed boolean NOT NULL DEFAULT FALSE;`;

export class SealedTags1797726200000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
