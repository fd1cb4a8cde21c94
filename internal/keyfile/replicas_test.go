package keyfile_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func openStore(t *testing.T, database string) *store.Store {
	t.Helper()
	db, err := store.Open(t.Context(), database)
	rig.Must(t, err)
	t.Cleanup(func() { db.Close() })
	return db
}

func newStore(t *testing.T) *store.Store {
	t.Helper()
	return openStore(t, filepath.Join(t.TempDir(), "rolefob.db"))
}

func wantAgreed(t *testing.T, db *store.Store, keys keyfile.File) {
	t.Helper()
	rig.Must(t, keyfile.Agree(t.Context(), db, keys, "keys.json"))
}

func wantRefused(t *testing.T, db *store.Store, keys keyfile.File) {
	t.Helper()
	err := keyfile.Agree(t.Context(), db, keys, "keys.json")
	rig.Contains(t, fmt.Sprint(err), "the key file keys.json differs")
}

func TestAnotherKeyFileIsRefused(t *testing.T) {
	db := newStore(t)
	_, ours := newFile(t)
	_, other := newFile(t)
	wantAgreed(t, db, ours)
	wantRefused(t, db, other)
	wantAgreed(t, db, ours)

	_, err := db.Setting(t.Context(), "key "+other.ID+" 0")
	if err == nil {
		t.Error("the refused file left a fingerprint behind")
	}
}

func TestAReplicaMayBeOneRotationBehindButNotTwo(t *testing.T) {
	db := newStore(t)
	path, first := newFile(t)
	wantAgreed(t, db, first)

	second := rotate(t, path)
	wantAgreed(t, db, second)
	wantAgreed(t, db, first)

	wantAgreed(t, db, rotate(t, path))
	wantAgreed(t, db, second)
	wantRefused(t, db, first)
}

func TestACopyThatWasRotatedByItselfIsRefused(t *testing.T) {
	db := newStore(t)
	path, _ := newFile(t)
	copyPath := rig.WriteFile(t, path+".copy", rig.ReadFile(t, path))
	wantAgreed(t, db, rotate(t, path))

	wantRefused(t, db, rotate(t, copyPath)) // its next key differs
	wantRefused(t, db, rotate(t, copyPath)) // now its current key does

	// Being refused, the copy has not claimed the generations to come.
	wantAgreed(t, db, rotate(t, path))
}

func TestCheckAgreedRecordsNothing(t *testing.T) {
	db := newStore(t)
	_, checked := newFile(t)
	_, started := newFile(t)
	rig.Must(t, keyfile.CheckAgreed(t.Context(), db, checked, "keys.json"))
	wantAgreed(t, db, started)
	rig.Contains(t, fmt.Sprint(keyfile.CheckAgreed(t.Context(), db, checked, "keys.json")), "differs")
}

func TestNothingIsAgreedWithoutTheDatabase(t *testing.T) {
	db := newStore(t)
	db.Close()
	_, keys := newFile(t)
	if err := keyfile.Agree(t.Context(), db, keys, "keys.json"); err == nil {
		t.Error("agreed")
	}
	rig.Contains(t, fmt.Sprint(keyfile.CheckAgreed(t.Context(), db, keys, "keys.json")), "comparing the key file")
}

func TestResetLeavesSQLiteAlone(t *testing.T) {
	path, old := newFile(t)
	database := filepath.Join(t.TempDir(), "no folder", "rolefob.db")
	rig.Must(t, keyfile.Reset(t.Context(), database, keyfile.To(path)))
	rig.Equal(t, read(t, path).ID == old.ID, false)
}

func TestResetKeepsTheFileIfTheDatabaseDoesNotOpen(t *testing.T) {
	path, old := newFile(t)
	err := keyfile.Reset(t.Context(), "postgres://%", keyfile.To(path))
	rig.Contains(t, fmt.Sprint(err), "database URL")
	rig.Equal(t, read(t, path), old)
}

func TestResetMakesTheNewFileTheAgreedOne(t *testing.T) {
	database := rig.NewDatabase(t)
	db := openStore(t, database)
	path, old := newFile(t)
	wantAgreed(t, db, old)

	rig.Must(t, keyfile.Reset(t.Context(), database, keyfile.To(path)))
	wantRefused(t, db, old)
	wantAgreed(t, db, read(t, path))
}
