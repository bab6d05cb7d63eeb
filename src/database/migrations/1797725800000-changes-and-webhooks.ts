import type { MigrationInterface, QueryRunner } from 'typeorm';

// No foreign keys, which would cost every write a lookup: clinical records are never deleted.
const FEED = `
CREATE TABLE pending_changes (
  at timestamptz NOT NULL DEFAULT clock_timestamp(),
  id uuid NOT NULL DEFAULT gen_random_uuid(),
  entries json NOT NULL,
  PRIMARY KEY (at, id)
);
CREATE TABLE changes (
  position bigint PRIMARY KEY,
  at timestamptz(3) NOT NULL,
  kind text NOT NULL,
  record_id uuid NOT NULL,
  environment_id uuid NOT NULL,
  participant_id uuid NOT NULL,
  event_id uuid,
  form_id uuid,
  written text[] NOT NULL,
  discussed text[] NOT NULL
);
CREATE INDEX ON changes (environment_id, position);
CREATE TABLE change_feed (
  singleton boolean PRIMARY KEY CHECK (singleton),
  position bigint NOT NULL,
  at timestamptz(3) NOT NULL,
  expired_position bigint NOT NULL
);`;

const JOB_NOTIFICATIONS = `
CREATE FUNCTION notify_requester() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('trialgate_changes', NEW.requester_id::text);
  RETURN NULL;
END $$;
CREATE TRIGGER notify_added AFTER INSERT ON jobs FOR EACH ROW EXECUTE FUNCTION notify_requester();
CREATE TRIGGER notify_changed AFTER UPDATE ON jobs FOR EACH ROW
  WHEN ((OLD.status, OLD.progress) <> (NEW.status, NEW.progress)) EXECUTE FUNCTION notify_requester();`;

const WEBHOOKS = `
CREATE TABLE webhooks (
  id uuid PRIMARY KEY,
  environment_id uuid NOT NULL REFERENCES environments,
  runner_id uuid NOT NULL REFERENCES users,
  url text NOT NULL,
  kinds text[] NOT NULL,
  sealed_secret text NOT NULL,
  sealed_previous_secret text,
  previous_secret_until timestamptz(3),
  paused_because text,
  position bigint NOT NULL,
  failures integer NOT NULL,
  due_at timestamptz NOT NULL,
  lease uuid,
  lease_until timestamptz(3),
  created_at timestamptz(3) NOT NULL
);
CREATE TABLE webhook_deliveries (
  id uuid PRIMARY KEY,
  webhook_id uuid NOT NULL REFERENCES webhooks ON DELETE CASCADE,
  type text NOT NULL,
  positions bigint[] NOT NULL,
  end_position bigint NOT NULL,
  status text NOT NULL,
  attempts integer NOT NULL,
  created_at timestamptz(3) NOT NULL,
  attempted_at timestamptz(3),
  response_status integer,
  failure text
);
CREATE INDEX ON webhook_deliveries (webhook_id, created_at, id);
CREATE INDEX ON webhook_deliveries (created_at);
CREATE UNIQUE INDEX ON webhook_deliveries (webhook_id) WHERE status = 'PENDING';`;

export class ChangesAndWebhooks1797725800000 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query([FEED, JOB_NOTIFICATIONS, WEBHOOKS].join('\n'));
  }

  down(): Promise<void> {
    return Promise.reject(new Error('Migrations only go forward. Restore a backup instead.'));
  }
}
