package engine

import (
	"path/filepath"
	"sync"
	"testing"
)

func TestALaneHoldsUpOnlyItsOwnCaller(t *testing.T) {
	db, err := Open(t.Context(), filepath.Join(t.TempDir(), "rolefob.db"))
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()

	lane := NewLane(1)
	ctx := InLane(t.Context(), lane)
	var ownWork sync.WaitGroup
	happened := make(chan string, 4)
	note := func(what string) func(*Tx) error {
		return func(*Tx) error {
			happened <- what
			return nil
		}
	}
	err = db.Read(ctx, func(tx *Tx) error {
		ownWork.Go(func() { _ = db.Write(ctx, note("own")) })
		ownWork.Go(func() { _ = db.Read(ctx, note("own")) })
		for range 50 {
			if err := db.Write(t.Context(), func(*Tx) error { return nil }); err != nil {
				return err
			}
		}
		return note("other")(tx)
	})
	ownWork.Wait()
	if first := <-happened; err != nil || first != "other" || len(happened) != 2 {
		t.Errorf("%s came first, and %d after it: %v", first, len(happened), err)
	}
}
