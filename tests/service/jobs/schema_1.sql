-- One finished job, as schema version 1 stored it. Never edit this: it stands for what users have.
CREATE TABLE pitplan_blobs (
        job_id TEXT NOT NULL,
        kind TEXT NOT NULL,
        sequence INTEGER NOT NULL,
        piece INTEGER NOT NULL,
        pieces INTEGER NOT NULL,
        data BLOB NOT NULL,
        PRIMARY KEY (job_id, kind, sequence, piece)
    );
INSERT INTO "pitplan_blobs" VALUES('1594d9e9ebf5744a','request',0,0,1,X'');
INSERT INTO "pitplan_blobs" VALUES('1594d9e9ebf5744a','schedule',3,0,1,X'0A01311A01012201002A01013201013A080000000000408F40');
CREATE TABLE pitplan_events (
        job_id TEXT NOT NULL,
        sequence INTEGER NOT NULL,
        event BLOB NOT NULL,
        PRIMARY KEY (job_id, sequence)
    );
INSERT INTO "pitplan_events" VALUES('1594d9e9ebf5744a',1,X'0A103135393464396539656266353734346110011801');
INSERT INTO "pitplan_events" VALUES('1594d9e9ebf5744a',2,X'0A103135393464396539656266353734346110021802');
INSERT INTO "pitplan_events" VALUES('1594d9e9ebf5744a',3,X'0A10313539346439653965626635373434611003180421000000000000F03F2A09090000000000001440');
INSERT INTO "pitplan_events" VALUES('1594d9e9ebf5744a',4,X'0A10313539346439653965626635373434611004180821000000000000F03F2A09090000000000001440');
CREATE TABLE pitplan_jobs (
        id TEXT PRIMARY KEY,
        owner TEXT NOT NULL,
        request_id TEXT,
        fingerprint TEXT NOT NULL,
        created_us BIGINT NOT NULL,
        ended_us BIGINT,
        state INTEGER NOT NULL,
        revision BIGINT NOT NULL DEFAULT 0,
        worker TEXT NOT NULL DEFAULT '',
        lease TEXT NOT NULL DEFAULT '',
        losses INTEGER NOT NULL DEFAULT 0,
        stop_seen INTEGER NOT NULL DEFAULT 0,
        best_sequence INTEGER NOT NULL DEFAULT 0,
        job BLOB NOT NULL,
        UNIQUE (owner, request_id)
    );
INSERT INTO "pitplan_jobs" VALUES('1594d9e9ebf5744a','ann','kept','e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',1797732349357358,1797732349391699,3,2,'','',0,0,3,X'0A103135393464396539656266353734346112046B65707420033218080210021A0909000000000000144041000000000000F03F400448015A0C08FDEF9CD90610B0B3B3AA01620C08FDEF9CD90610D88FDCB6016A0C08FDEF9CD90610B8B4E3BA01');
CREATE TABLE pitplan_schema (version INTEGER PRIMARY KEY);
INSERT INTO "pitplan_schema" VALUES(1);
CREATE TABLE pitplan_workers (
        id TEXT PRIMARY KEY,
        host TEXT NOT NULL,
        pid BIGINT NOT NULL,
        alive_until DOUBLE PRECISION NOT NULL
    );
CREATE INDEX pitplan_jobs_by_owner ON pitplan_jobs (owner, created_us, id);
CREATE INDEX pitplan_jobs_by_state ON pitplan_jobs (state, owner);
CREATE INDEX pitplan_jobs_by_end ON pitplan_jobs (ended_us);
