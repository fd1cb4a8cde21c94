-- +goose Up
CREATE TABLE scim_users (
    id            TEXT PRIMARY KEY,
    provider      TEXT NOT NULL,
    user_name     TEXT NOT NULL, -- folded
    external_id   TEXT NOT NULL,
    email         TEXT NOT NULL, -- the work address, folded
    active        BIGINT NOT NULL,
    deleted       BIGINT NOT NULL, -- a deleted user is kept, so that their name can come back
    created       BIGINT NOT NULL,
    modified      BIGINT NOT NULL,
    attributes    TEXT NOT NULL -- JSON, with no password
);
CREATE UNIQUE INDEX scim_users_by_name ON scim_users (provider, user_name) WHERE deleted = 0;
CREATE INDEX scim_users_by_external_id ON scim_users (provider, external_id);
CREATE INDEX scim_users_by_email ON scim_users (provider, email);
CREATE INDEX scim_users_in_order ON scim_users (provider, deleted, created, id);

CREATE TABLE scim_names (
    user_id  TEXT NOT NULL REFERENCES scim_users (id) ON DELETE CASCADE,
    provider TEXT NOT NULL,
    name     TEXT NOT NULL, -- folded: user_name, and those that it has been
    since    BIGINT NOT NULL,
    PRIMARY KEY (user_id, name)
);
CREATE INDEX scim_names_by_name ON scim_names (provider, name);
