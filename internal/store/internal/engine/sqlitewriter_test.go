package engine

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

var errRefused = errors.New("refused")

func openSQLite(t *testing.T) *DB {
	t.Helper()
	db, err := Open(t.Context(), filepath.Join(t.TempDir(), "rolefob.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	return db
}

// together runs the transactions in order, in one batch, and returns what each Write did.
func together(t *testing.T, db *DB, transactions ...func(*Tx) error) []error {
	errs := make([]error, len(transactions))
	var writers sync.WaitGroup
	db.writer.turn <- struct{}{}
	for i, fn := range transactions {
		writers.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					errs[i] = fmt.Errorf("panic: %v", cause)
				}
			}()
			errs[i] = db.Write(t.Context(), fn)
		})
		synctest.Wait() // until it is in the queue
	}
	<-db.writer.turn
	writers.Wait()
	return errs
}

func spend(tx *Tx, id string) bool {
	return tx.Exec(`INSERT INTO spent (id, expires) VALUES ($1, 0) ON CONFLICT DO NOTHING`, id) == 1
}

func breakForeignKey(tx *Tx) {
	tx.Exec(`INSERT INTO hubs (login_id, role, session, expires) VALUES ('no such login', 'r', 's', 0)`)
}

// spending spends an ID, and then does the rest.
func spending(id string, rest func(*Tx) error) func(*Tx) error {
	return func(tx *Tx) error {
		spend(tx, id)
		return rest(tx)
	}
}

func nothing(*Tx) error { return nil }

// committed lists the spent IDs, as another connection sees them.
func committed(t *testing.T, db *DB) string {
	ids, err := QueryAll(t.Context(), db, Whole[string], `SELECT id FROM spent ORDER BY id`)
	if err != nil {
		t.Error(err)
	}
	return strings.Join(ids, " ")
}

func wantErrors(t *testing.T, errs []error, want ...string) {
	t.Helper()
	for i, err := range errs {
		if !strings.Contains(fmt.Sprint(err), want[i]) {
			t.Errorf("writer %d: got %v, want %s", i, err, want[i])
		}
	}
}

func TestWritersWhoQueueShareACommitAndFailAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := openSQLite(t)
		errs := together(t, db,
			spending("first", nothing),
			spending("refused", func(*Tx) error { return errRefused }),
			spending("broken", func(tx *Tx) error { breakForeignKey(tx); return nil }),
			spending("panicked", func(*Tx) error { panic("a fault") }),
			spending("last", func(tx *Tx) error {
				if spend(tx, "first") || committed(t, db) != "" {
					t.Error("the first write is not in the last one's batch")
				}
				return nil
			}),
		)
		wantErrors(t, errs, "<nil>", "refused", "FOREIGN KEY", "a fault", "<nil>")
		if got := committed(t, db); got != "first last" {
			t.Errorf("committed %q", got)
		}
	})
}

func TestNoWriterIsToldOfSuccessInABatchThatIsLost(t *testing.T) {
	faults := map[string]func(*Tx) error{
		"SQLite undoes the batch": func(tx *Tx) error {
			tx.Exec(`INSERT OR ROLLBACK INTO spent (id, expires) VALUES ('first', 0)`)
			return nil
		},
		"the commit fails": func(tx *Tx) error {
			tx.Exec(`PRAGMA defer_foreign_keys = ON`)
			breakForeignKey(tx)
			return nil
		},
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				db := openSQLite(t)
				refusal := func(*Tx) error { return errRefused } // it may rest on what was lost
				errs := together(t, db, spending("first", nothing), refusal, fault)
				const failed = "writing to the database"
				wantErrors(t, errs, failed, failed, failed)

				wantErrors(t, together(t, db, spending("next", nothing)), "<nil>")
				if got := committed(t, db); got != "next" {
					t.Errorf("committed %q", got)
				}
			})
		})
	}
}

func TestAWriterGivesUpBehindOneThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		db := openSQLite(t)
		hang := func(*Tx) error { time.Sleep(time.Minute); return nil }
		errs := together(t, db, spending("slow", hang), spending("late", nothing))
		wantErrors(t, errs, "<nil>", "taking too long")
		if got := committed(t, db); got != "slow" {
			t.Errorf("committed %q", got)
		}
	})
}

func TestAClosedDatabaseRefusesWrites(t *testing.T) {
	db := openSQLite(t)
	db.Close()
	wantErrors(t, []error{db.Write(t.Context(), nothing)}, "writing to the database")
}
