CREATE TABLE channel_pairing_allow_entries (channel_key TEXT, account_id TEXT, entry TEXT);
CREATE TABLE cron_jobs (job_id TEXT, job_json TEXT);
INSERT INTO channel_pairing_allow_entries VALUES ('telegram', 'default', '43');
INSERT INTO cron_jobs VALUES
  ('own', '{"id":"own","declarationKey":"upkeep","schedule":{"kind":"every","everyMs":60000},"payload":{"kind":"agentTurn","message":"Tidy."}}'),
  ('prune', '{"id":"prune","schedule":{"kind":"cron","expr":"0 7 * * *","tz":"Europe/Berlin"},"payload":{"kind":"agentTurn","message":"Prune.","toolsAllow":["read"]}}');
