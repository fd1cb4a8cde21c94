package keyfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

// Replicas that share a database must share a key file. The database holds the
// file's ID, and a fingerprint of the key of each generation, but never a key.

// keyIDSetting names the stored ID of the key file that replicas must share.
const keyIDSetting = "key file"

// fingerprintSetting names the stored fingerprint of the key that will be in use
// after so many more rotations.
func (f File) fingerprintSetting(rotations int) string {
	return fmt.Sprintf("key %s %d", f.ID, f.Generation+rotations)
}

// Agree records the first replica's keys, and checks every other's.
func Agree(ctx context.Context, db *store.Store, keys File, path string) error {
	err := db.Write(ctx, func(tx *store.Tx) error {
		propose(tx, keys)
		return nil
	})
	if err != nil {
		return err
	}
	return CheckAgreed(ctx, db, keys, path)
}

// propose records whatever the database does not yet know of the file. It stops
// at the first disagreement, so that a wrong file leaves nothing behind that would
// shut the right one out.
func propose(tx *store.Tx, keys File) {
	agreedID := tx.AgreeSetting(keyIDSetting, keys.ID)
	if agreedID != keys.ID {
		return
	}
	for rotations, fingerprint := range keys.Fingerprints() {
		agreed := tx.AgreeSetting(keys.fingerprintSetting(rotations), fingerprint)
		if agreed != fingerprint {
			return
		}
	}
}

// CheckAgreed refuses a key file that cannot read the other replicas' cookies, and
// so would sign people out at random: another file, or one two rotations behind.
// A setting that is absent counts as agreement.
func CheckAgreed(ctx context.Context, db *store.Store, keys File, path string) error {
	want := map[string]string{keyIDSetting: keys.ID}
	for rotations, fingerprint := range keys.Fingerprints() {
		want[keys.fingerprintSetting(rotations)] = fingerprint
	}
	// A replica two rotations ahead has recorded its next key, which is three
	// ahead of ours. There must be no such record.
	want[keys.fingerprintSetting(3)] = ""

	for name, ours := range want {
		theirs, err := db.Setting(ctx, name)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err != nil {
			return fmt.Errorf("comparing the key file with other replicas': %w", err)
		}
		if theirs != ours {
			return fmt.Errorf("the key file %s differs from the one that other replicas of this database use; "+
				"give each the same one, as with key_file: env:NAME and `rolefobd new-key`. "+
				"If it is lost, run `rolefobd rotate-key --reset`, which signs every browser out", path)
		}
	}
	return nil
}

// Reset has keep store new keys, and makes them the ones that replicas must have.
func Reset(ctx context.Context, database string, keep func(File) error) error {
	keys := New()
	if !store.IsPostgres(database) { // then there are no replicas
		return keep(keys)
	}

	// The database comes first, so that the old file stays if it is out of reach.
	db, err := store.Open(ctx, database)
	if err != nil {
		return err
	}
	defer db.Close()

	if err := keep(keys); err != nil {
		return err
	}
	return db.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(keyIDSetting, keys.ID)
		return nil
	})
}

// Rotate has keep store the keys of a file, rotated.
func Rotate(path string, keep func(File) error) error {
	keys, err := Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("there is no key file at %s; "+
			"the server makes one at first start, and --reset replaces a lost one", path)
	}
	if err != nil {
		return err
	}
	return keep(keys.rotated())
}

// To returns what stores keys at a path.
func To(path string) func(File) error {
	return func(keys File) error { return atomicfile.Write(path, keys.Encode()) }
}
