import type { MigrationInterface, QueryRunner } from 'typeorm';

// A site's list of queries is read from an index, so each query has a copy of its participant's site.
// Triggers keep the copy true, whatever writes. Both run under the participant's row lock.
const TABLES = `
LOCK participants IN SHARE ROW EXCLUSIVE MODE;
ALTER TABLE data_queries ADD site_id uuid;
UPDATE data_queries q SET site_id = p.site_id FROM participants p WHERE p.id = q.participant_id;
CREATE INDEX ON data_queries (site_id, opened_at, id);

CREATE FUNCTION take_participant_site() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  SELECT site_id INTO NEW.site_id FROM participants WHERE id = NEW.participant_id FOR SHARE;
  RETURN NEW;
END $$;
CREATE TRIGGER take_participant_site BEFORE INSERT ON data_queries
  FOR EACH ROW EXECUTE FUNCTION take_participant_site();

CREATE FUNCTION move_queries() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  UPDATE data_queries SET site_id = NEW.site_id WHERE participant_id = NEW.id;
  RETURN NULL;
END $$;
CREATE TRIGGER move_queries AFTER UPDATE OF site_id ON participants
  FOR EACH ROW WHEN (OLD.site_id IS DISTINCT FROM NEW.site_id) EXECUTE FUNCTION move_queries();`;

export class QuerySites1797726100000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(TABLES);
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
