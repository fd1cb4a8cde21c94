package engine

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// sqliteWriter runs transactions one at a time on one connection, which is fairer and quicker
// than SQLite's busy handler. Those that queue together share a commit, and so one wait for the disk.
//
// Each writer takes a turn to run under a savepoint, and then queues for another turn to
// commit. By then, all who were waiting have run too.
type sqliteWriter struct {
	conn       *sql.Conn
	statements *prepared
	// turn holds a value while someone uses the connection, or open.
	turn chan struct{}
	// open is the batch that has yet to be committed, if there is one.
	open *batch
}

// batch is the transactions that share a commit.
type batch struct {
	// ended closes once err is final. Without an error, the batch is durable.
	ended chan struct{}
	err   error
}

var errQueueTooLong = errors.New("earlier writes are taking too long")

func newSQLiteWriter(ctx context.Context, pool *sql.DB) (*sqliteWriter, error) {
	conn, err := pool.Conn(ctx)
	if err != nil {
		return nil, err
	}
	return &sqliteWriter{
		conn:       conn,
		statements: &prepared{prepare: conn.PrepareContext},
		turn:       make(chan struct{}, 1),
	}, nil
}

// transact runs work, and undoes it unless it reports true. Either way it returns only
// when the batch has ended, since work may have read what the others wrote.
func (w *sqliteWriter) transact(work func(runner) (keep bool)) (err error) {
	select {
	case w.turn <- struct{}{}:
	case <-time.After(timeout):
		return errQueueTooLong
	}
	joined, err := w.join()
	if err != nil {
		<-w.turn
		return err
	}

	keep := false
	defer func() { // a panic must not hold up the others
		w.leave(keep)
		<-w.turn
		err = w.commit(joined)
	}()
	keep = work(w.statements)
	return nil
}

// join starts a savepoint in the open batch, or in a new one.
func (w *sqliteWriter) join() (*batch, error) {
	if w.open == nil {
		if err := w.exec(`BEGIN IMMEDIATE`); err != nil {
			return nil, err
		}
		w.open = &batch{ended: make(chan struct{})}
	}
	if err := w.exec(`SAVEPOINT one`); err != nil {
		w.end(err)
		return nil, err
	}
	return w.open, nil
}

// leave ends the savepoint. After some faults, such as a full disk, SQLite has undone the
// whole batch already. Then the savepoint is gone, and the batch fails.
func (w *sqliteWriter) leave(keep bool) {
	if !keep {
		if err := w.exec(`ROLLBACK TO one`); err != nil {
			w.end(err)
			return
		}
	}
	if err := w.exec(`RELEASE one`); err != nil {
		w.end(err)
	}
}

// commit ends the batch, unless another of its writers does so first.
func (w *sqliteWriter) commit(b *batch) error {
	select {
	case <-b.ended:
	case w.turn <- struct{}{}:
		if w.open == b {
			w.end(w.exec(`COMMIT`))
		}
		<-w.turn
	}
	return b.err
}

// end tells the open batch's writers its outcome.
func (w *sqliteWriter) end(err error) {
	if err != nil {
		_ = w.exec(`ROLLBACK`) // it fails if SQLite has done so
	}
	w.open.err = err
	close(w.open.ended)
	w.open = nil
}

func (w *sqliteWriter) exec(statement string) error {
	_, err := w.statements.ExecContext(context.Background(), statement)
	return err
}

func (w *sqliteWriter) close() {
	w.turn <- struct{}{}
	defer func() { <-w.turn }()
	if w.open != nil {
		w.end(sql.ErrConnDone)
	}
	w.statements.close()
	w.conn.Close()
}
