-- Its rows have been copied to the record of signed blocks, which is a file of its own.
DROP TABLE signed_blocks;

-- One row, once that record exists: how many blocks it must at least hold.
CREATE TABLE signed_count (
    id INTEGER PRIMARY KEY CHECK (id = 0),
    blocks INTEGER NOT NULL
);
