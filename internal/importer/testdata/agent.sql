CREATE TABLE session_nodes (session_key TEXT, current_session_id TEXT, entry_json TEXT);
CREATE TABLE transcript_events (session_id TEXT, seq INTEGER, event_json TEXT, event_zstd BLOB);
CREATE TABLE auth_profile_store (store_key TEXT, store_json TEXT);
INSERT INTO session_nodes VALUES ('agent:main:telegram:direct:7', 'garden', '{"updatedAt":1760000000000}');
INSERT INTO transcript_events VALUES
  ('garden', 0, '{"type":"session","version":4}', NULL),
  ('garden', 1, '{"type":"message","id":"a","parentId":null,"message":{"role":"user","content":"Before the reset."}}', NULL),
  ('garden', 2, '{"type":"reset","id":"b","parentId":"a"}', NULL),
  ('garden', 3, '{"type":"message","id":"c","parentId":"b","message":{"role":"user","content":"After it."}}', NULL),
  ('garden', 4, '{"type":"message","id":"d","parentId":"c","message":{"role":"assistant","content":"Rewound."}}', NULL),
  ('garden', 5, '{"type":"leaf","id":"e","parentId":"d","targetId":"c"}', NULL),
  ('garden', 6, NULL, ?);
INSERT INTO auth_profile_store VALUES ('primary', '{"profiles":{"spare:new":{"type":"token","token":"fixture-token"}}}');
