-- Every new column has a default, for the rows of a replica that still runs an older release.

-- +goose Up
ALTER TABLE people ADD COLUMN issuer TEXT NOT NULL DEFAULT '';
ALTER TABLE people ADD COLUMN subject_key TEXT NOT NULL DEFAULT ''; -- the same under any provider's name
CREATE INDEX people_by_subject ON people (subject_key);
CREATE INDEX people_by_name ON people (lower(name));
CREATE INDEX people_by_alias ON people (alias) WHERE alias <> '';
CREATE INDEX people_by_session_name ON people (session_name) WHERE session_name <> name;
CREATE INDEX people_by_source ON people (source_identity) WHERE source_identity <> name AND source_identity <> '';

CREATE INDEX authorizations_by_person ON authorizations (person_id);

CREATE TABLE former_names (
    person_id       TEXT NOT NULL REFERENCES people (id) ON DELETE CASCADE,
    name            TEXT NOT NULL,
    alias           TEXT NOT NULL,
    source_identity TEXT NOT NULL,
    until           BIGINT NOT NULL, -- when the change was seen
    PRIMARY KEY (person_id, name, alias, source_identity)
);
CREATE INDEX former_names_by_name ON former_names (lower(name));
CREATE INDEX former_names_by_alias ON former_names (alias);

-- The expression is what follows the last slash of the ARN: the session's name.
CREATE INDEX sessions_by_name ON sessions ((substr(arn, length(rtrim(arn, replace(arn, '/', ''))) + 1)), issued, person_id);
CREATE INDEX sessions_by_person ON sessions (person_id, expires);
CREATE INDEX sessions_by_source ON sessions (source_identity, issued, person_id) WHERE source_identity <> '';
CREATE INDEX sessions_by_request ON sessions (request_id) WHERE request_id <> '';

-- These repeat what is in the details. With no recipient, a grant is an older release's.
ALTER TABLE grants ADD COLUMN recipient TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN claimer_id TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN access_key_id TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN session_name TEXT NOT NULL DEFAULT '';
ALTER TABLE grants ADD COLUMN source_identity TEXT NOT NULL DEFAULT '';
CREATE INDEX grants_by_recipient ON grants (recipient, expires);
CREATE INDEX grants_by_claimer ON grants (claimer_id);
CREATE INDEX grants_by_access_key ON grants (access_key_id);
CREATE INDEX grants_by_session_name ON grants (session_name);
CREATE INDEX grants_by_source ON grants (source_identity);

ALTER TABLE revocations ADD COLUMN target TEXT NOT NULL DEFAULT '';
ALTER TABLE revocations ADD COLUMN holder TEXT NOT NULL DEFAULT '';
ALTER TABLE revocations ADD COLUMN applied_stops TEXT NOT NULL DEFAULT '';
ALTER TABLE revocations ADD COLUMN recorded TEXT NOT NULL DEFAULT ''; -- the state that the trail last gave it
UPDATE revocations SET recorded = state WHERE state = 'applied';
CREATE INDEX revocations_by_target ON revocations (target);
CREATE INDEX revocations_by_author ON revocations (author_id, expires);
CREATE INDEX revocations_by_age ON revocations (created, id);

CREATE INDEX suspensions_by_revocation ON suspensions (revocation_id);

CREATE TABLE stopped_keys (
    id        TEXT PRIMARY KEY, -- the access key ID
    person_id TEXT NOT NULL,
    expires   BIGINT NOT NULL
);
CREATE INDEX stopped_keys_by_person ON stopped_keys (person_id, expires);

ALTER TABLE notifications ADD COLUMN author TEXT NOT NULL DEFAULT '';
ALTER TABLE notifications ADD COLUMN round BIGINT NOT NULL DEFAULT 0;
CREATE INDEX notifications_in_rounds ON notifications (endpoint, priority, round, place);
CREATE INDEX notifications_by_author ON notifications (endpoint, priority, author, round);
