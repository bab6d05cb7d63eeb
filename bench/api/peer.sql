-- The same data as a team would lay it out for PostGraphile: every table has the site, so that a policy needs no join,
-- values are rows that lie together, and each step of the three queries has its index.
CREATE SCHEMA peer;
CREATE TABLE peer.participants AS SELECT id, site_id, label FROM participants;
CREATE TABLE peer.events AS
  SELECT e.id, p.site_id, e.participant_id, e.oid, e.status, e.start_date
  FROM events e JOIN participants p ON p.id = e.participant_id ORDER BY e.participant_id, e.oid;
CREATE TABLE peer.forms AS
  SELECT f.id, e.site_id, f.event_id, f.oid, f.status FROM forms f JOIN peer.events e ON e.id = f.event_id
  ORDER BY e.participant_id, e.oid, f.oid;
CREATE TABLE peer.items AS
  SELECT f.id AS form_id, e.site_id, split_part(key, ':', 2) AS oid, split_part(key, ':', 1)::int AS "row", value
  FROM forms f JOIN peer.events e ON e.id = f.event_id, jsonb_each_text(f.item_values)
  ORDER BY e.participant_id, e.oid, f.oid, key;

ALTER TABLE peer.participants ADD PRIMARY KEY (id), ADD UNIQUE (label);
CREATE INDEX ON peer.participants (site_id, label);
ALTER TABLE peer.events ADD PRIMARY KEY (id), ADD FOREIGN KEY (participant_id) REFERENCES peer.participants;
CREATE INDEX ON peer.events (participant_id, oid);
ALTER TABLE peer.forms ADD PRIMARY KEY (id), ADD FOREIGN KEY (event_id) REFERENCES peer.events;
CREATE INDEX ON peer.forms (event_id, oid);
ALTER TABLE peer.items ADD PRIMARY KEY (form_id, oid, "row"), ADD FOREIGN KEY (form_id) REFERENCES peer.forms;

CREATE ROLE staff;
GRANT USAGE ON SCHEMA peer TO staff;
GRANT SELECT ON ALL TABLES IN SCHEMA peer TO staff;
GRANT SELECT ON role_assignments TO staff;

-- As in Trialgate, a request reads the caller's sites afresh. The subquery runs once a statement.
DO $$ DECLARE name text; BEGIN
  FOREACH name IN ARRAY '{participants, events, forms, items}'::text[] LOOP
    EXECUTE format('ALTER TABLE peer.%I ENABLE ROW LEVEL SECURITY', name);
    EXECUTE format('CREATE POLICY own_sites ON peer.%I USING (site_id = ANY (ARRAY(
      SELECT site_id FROM public.role_assignments WHERE user_id = current_setting(''app.user_id'')::uuid)))', name);
  END LOOP;
END $$;
