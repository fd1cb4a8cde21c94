-- +goose Up
-- These are empty in a row that an earlier release wrote, whose details must be read instead.
ALTER TABLE requests ADD COLUMN offer TEXT NOT NULL DEFAULT '';
ALTER TABLE requests ADD COLUMN account_id TEXT NOT NULL DEFAULT '';
CREATE INDEX requests_by_creation ON requests (created, id);

CREATE TABLE person_roles (
    person_id TEXT PRIMARY KEY REFERENCES people (id) ON DELETE CASCADE,
    roles     TEXT NOT NULL -- ARNs as of the last sign-in, with a space between them
);

INSERT INTO settings (name, value) VALUES ('schema 11 is served since', '10');
