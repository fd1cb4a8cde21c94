-- Events are packed into blocks in the background, and keyed is then 2. Earlier releases
-- ask only whether it is 0, and what they write or key is packed like the rest.

-- +goose Up
CREATE INDEX events_to_pack ON events (id) WHERE keyed = 1;

CREATE TABLE event_blocks (
    first_id BIGINT PRIMARY KEY,
    last_id  BIGINT NOT NULL,
    number   INTEGER NOT NULL UNIQUE,
    ids      BYTEA NOT NULL
);

CREATE TABLE event_block_parts (
    -- The part, and then its block's number. SQLite keeps rows in this order,
    -- and a search reads the same part of each block.
    id       INTEGER PRIMARY KEY,
    first_id BIGINT NOT NULL REFERENCES event_blocks (first_id) ON DELETE CASCADE,
    last_id  BIGINT NOT NULL, -- the block's, so that a search needs no join
    labels   BYTEA NOT NULL
);
CREATE INDEX event_block_parts_by_block ON event_block_parts (first_id);

INSERT INTO settings (name, value) VALUES ('schema 12 is served since', '10');
