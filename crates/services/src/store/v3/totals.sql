-- Running totals of `tracked`, so that neither its figures nor a filter that matches nothing scan it.
CREATE TABLE totals (
    source TEXT NOT NULL,
    destination TEXT NOT NULL,
    kind TEXT NOT NULL,
    stage TEXT NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (source, destination, kind, stage)
) WITHOUT ROWID;
INSERT INTO totals SELECT source, destination, kind, stage, count(*) FROM tracked GROUP BY 1, 2, 3, 4;

-- What was sent in each span of so many seconds, how much of it has a latency, and the sum of those.
CREATE VIEW span_widths (width) AS VALUES (5), (600), (86400);
CREATE TABLE spans (
    width INTEGER NOT NULL,
    time INTEGER NOT NULL,
    sent INTEGER NOT NULL,
    timed INTEGER NOT NULL,
    latency INTEGER NOT NULL,
    PRIMARY KEY (width, time)
) WITHOUT ROWID;
INSERT INTO spans SELECT width, timestamp / width * width, count(*), count(latency), total(latency)
FROM tracked, span_widths WHERE stage != 'reorged' GROUP BY 1, 2;

CREATE TRIGGER tracked_added AFTER INSERT ON tracked BEGIN
    INSERT INTO totals VALUES (new.source, new.destination, new.kind, new.stage, 1)
    ON CONFLICT DO UPDATE SET count = count + excluded.count;
    INSERT INTO spans SELECT width, new.timestamp / width * width, 1, (new.latency IS NOT NULL), ifnull(new.latency, 0)
    FROM span_widths WHERE new.stage != 'reorged'
    ON CONFLICT DO UPDATE SET sent = sent + excluded.sent, timed = timed + excluded.timed, latency = latency + excluded.latency;
END;
CREATE TRIGGER tracked_removed AFTER DELETE ON tracked BEGIN
    INSERT INTO totals VALUES (old.source, old.destination, old.kind, old.stage, -1)
    ON CONFLICT DO UPDATE SET count = count + excluded.count;
    INSERT INTO spans SELECT width, old.timestamp / width * width, -1, -(old.latency IS NOT NULL), -ifnull(old.latency, 0)
    FROM span_widths WHERE old.stage != 'reorged'
    ON CONFLICT DO UPDATE SET sent = sent + excluded.sent, timed = timed + excluded.timed, latency = latency + excluded.latency;
END;
CREATE TRIGGER tracked_changed AFTER UPDATE OF item ON tracked
WHEN (old.source, old.destination, old.kind, old.stage, old.timestamp, old.latency)
    IS NOT (new.source, new.destination, new.kind, new.stage, new.timestamp, new.latency)
BEGIN
    INSERT INTO totals VALUES (old.source, old.destination, old.kind, old.stage, -1)
    ON CONFLICT DO UPDATE SET count = count + excluded.count;
    INSERT INTO spans SELECT width, old.timestamp / width * width, -1, -(old.latency IS NOT NULL), -ifnull(old.latency, 0)
    FROM span_widths WHERE old.stage != 'reorged'
    ON CONFLICT DO UPDATE SET sent = sent + excluded.sent, timed = timed + excluded.timed, latency = latency + excluded.latency;
    INSERT INTO totals VALUES (new.source, new.destination, new.kind, new.stage, 1)
    ON CONFLICT DO UPDATE SET count = count + excluded.count;
    INSERT INTO spans SELECT width, new.timestamp / width * width, 1, (new.latency IS NOT NULL), ifnull(new.latency, 0)
    FROM span_widths WHERE new.stage != 'reorged'
    ON CONFLICT DO UPDATE SET sent = sent + excluded.sent, timed = timed + excluded.timed, latency = latency + excluded.latency;
END;

DROP INDEX tracked_by_time;
CREATE INDEX tracked_by_time ON tracked (timestamp);
CREATE INDEX tracked_with_latency ON tracked (source, destination, block, latency) WHERE latency IS NOT NULL;
