-- One table holds the events of every protocol. A key is the protocol's address and then the
-- message's hash.
CREATE TABLE events (
    key BLOB NOT NULL,
    is_end INTEGER NOT NULL,
    chain INTEGER NOT NULL,
    block INTEGER NOT NULL,
    log_index INTEGER NOT NULL,
    timestamp INTEGER NOT NULL,
    block_hash BLOB NOT NULL,
    transaction_hash BLOB NOT NULL,
    address BLOB NOT NULL,
    topics BLOB NOT NULL,
    data BLOB NOT NULL,
    -- Of a start that a relayer can take on. 32 bytes, because senders choose it freely.
    destination BLOB,
    -- Of an end: where it claims that its start is.
    source INTEGER,
    source_block INTEGER,
    UNIQUE (chain, block, log_index, key)
);
CREATE INDEX events_by_key ON events (key, is_end, block, log_index);
CREATE INDEX events_by_time ON events (timestamp);
CREATE INDEX events_by_claim ON events (source, chain, source_block) WHERE source IS NOT NULL;

-- The protocols that are indexed on each chain, and from which block.
CREATE TABLE followed (
    chain INTEGER NOT NULL,
    protocol BLOB NOT NULL,
    block INTEGER NOT NULL,
    PRIMARY KEY (chain, protocol)
) WITHOUT ROWID;

-- An older store had one messenger, and a portal for each L2.
CREATE TEMP VIEW lane AS SELECT messenger FROM starts LIMIT 1;
CREATE TEMP VIEW rollups AS SELECT l2, address AS portal, max(rowid) FROM portals GROUP BY l2;
INSERT INTO followed SELECT chain, messenger, block FROM starts;
INSERT OR IGNORE INTO followed SELECT chain, portal, block FROM starts, rollups;

-- A send becomes its SentMessage log again.
INSERT INTO events SELECT
    CAST(origin || message AS BLOB), 0, chain, block, log_index, timestamp, block_hash, transaction_hash, origin,
    CAST(x'382409ac69001e11931a28435afef442cbfd20d9891907e8fa373ba7d351f320'
        || destination || zeroblob(12) || target || nonce AS BLOB),
    CAST(zeroblob(12) || sender || unhex(printf('%064x%064x', 64, length(data)))
        || data || zeroblob((32 - length(data) % 32) % 32) AS BLOB),
    destination, NULL, NULL
FROM sends ORDER BY rowid;

INSERT OR IGNORE INTO events SELECT
    CAST(messenger || deliveries.message AS BLOB), 1, deliveries.chain, deliveries.block, log_index, timestamp,
    zeroblob(32), transaction_hash, messenger, x'', x'', NULL, source, source_block
FROM deliveries CROSS JOIN lane LEFT JOIN claims INDEXED BY claims_by_message USING (message, chain, block);

-- A log of the message passer begins a withdrawal, whose destination is the one chain that is no L2.
-- Of the portal's logs, WithdrawalFinalized ends one.
INSERT INTO events SELECT
    CAST(ifnull(portal, address) || message AS BLOB),
    substr(topics, 1, 32) = x'db5c7652857aa163daadd670e116628fb42e869d8ac4251ef8971d9e5727df1b',
    chain, block, log_index, timestamp, block_hash, transaction_hash, address, topics, data,
    iif(portal IS NULL, NULL, unhex(printf('%064x', coalesce(
        (SELECT CAST(destination AS INTEGER) FROM tracked WHERE hash = message),
        (SELECT chain FROM starts WHERE chain NOT IN (SELECT l2 FROM portals)))))),
    NULL, NULL
FROM bridge_logs LEFT JOIN rollups ON l2 = chain AND address = x'4200000000000000000000000000000000000016'
ORDER BY bridge_logs.rowid;

-- Exactly the messages that have a start with a destination, and no end.
ALTER TABLE queue RENAME TO old_queue;
DROP INDEX queue_by_route;
CREATE TABLE queue (
    key BLOB NOT NULL UNIQUE,
    protocol BLOB NOT NULL,
    source INTEGER NOT NULL,
    destination BLOB NOT NULL,
    -- Milliseconds since the store was opened; a relayer clears it when it starts.
    due INTEGER NOT NULL,
    failures INTEGER NOT NULL DEFAULT 0,
    last_failure TEXT
);
CREATE INDEX queue_by_route ON queue (destination, source, protocol, due);
INSERT INTO queue SELECT CAST(messenger || message AS BLOB), messenger, source, destination, due, failures, last_failure
FROM old_queue, lane ORDER BY old_queue.rowid;
INSERT OR IGNORE INTO queue (key, protocol, source, destination, due)
SELECT key, substr(key, 1, 20), chain, destination, 0 FROM events AS start
WHERE destination IS NOT NULL AND NOT EXISTS (SELECT 1 FROM events WHERE key = start.key AND is_end = 1);

-- The monitor's items are named by key too.
ALTER TABLE tracked RENAME COLUMN hash TO key;
UPDATE tracked SET key = CAST(CASE kind
    WHEN 'deposit' THEN (SELECT portal FROM rollups WHERE l2 = CAST(destination AS INTEGER))
    WHEN 'withdrawal' THEN (SELECT portal FROM rollups WHERE l2 = CAST(source AS INTEGER))
    ELSE (SELECT messenger FROM lane) END || key AS BLOB);
ALTER TABLE stale RENAME TO old_stale;
-- The items whose events have changed since their row in `tracked` was made.
CREATE TABLE stale (key BLOB NOT NULL UNIQUE);
INSERT INTO stale SELECT CAST(protocol || message AS BLOB) AS name
FROM old_stale, (SELECT DISTINCT protocol FROM followed)
WHERE EXISTS (SELECT 1 FROM events WHERE key = name) OR EXISTS (SELECT 1 FROM tracked WHERE key = name);

DROP VIEW lane;
DROP VIEW rollups;
DROP TABLE old_queue;
DROP TABLE old_stale;
DROP TABLE sends;
DROP TABLE deliveries;
DROP TABLE claims;
DROP TABLE bridge_logs;
DROP TABLE portals;
ALTER TABLE starts DROP COLUMN messenger;
ALTER TABLE trail RENAME TO recent_blocks;
