package profiles

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// readAWSFile takes a missing file for an empty one.
func readAWSFile(path string) (*awsfile.File, error) {
	data, err := textfile.ReadRaw(path, 16<<20)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return awsfile.Parse(data)
}

// Consult reads a file that is only looked at, and takes one that cannot
// be read for an empty one.
func Consult(path string) *awsfile.File {
	f, err := readAWSFile(path)
	if err != nil {
		return &awsfile.File{}
	}
	return f
}

// editAWSFile changes a file under a lock, and replaces it in one step.
func (e Editor) editAWSFile(ctx context.Context, path string, dryRun bool, edit func(*awsfile.File) error) error {
	target, err := atomicfile.Resolve(path)
	if err != nil {
		return err
	}

	err = disk.WithLock(ctx, target, func() error {
		f, err := readAWSFile(target)
		if err != nil {
			return err
		}

		before := f.Bytes()
		if err := edit(f); err != nil {
			return err
		}
		e.sayIfUnreadable(path, f)
		after := f.Bytes()
		if dryRun || bytes.Equal(before, after) {
			return nil
		}

		if err := atomicfile.MkdirAll(filepath.Dir(target)); err != nil {
			return err
		}
		atomicfile.RemoveLeftovers(target)
		err = atomicfile.Write(target, after)
		if atomicfile.CannotReplace(err) {
			return overwrite(target, before, after)
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("%s was not changed: %w", path, err)
	}
	return nil
}

// overwrite writes a file in place. Its old content stays in the cache until that
// has succeeded.
func overwrite(path string, before, after []byte) error {
	dir, err := disk.CacheDir()
	if err != nil {
		return err
	}
	backup := filepath.Join(dir, filepath.Base(path)+"."+disk.FileName(path, string(before))[:8]+".saved")
	if err := atomicfile.Write(backup, before); err != nil {
		return err
	}
	if err := atomicfile.Overwrite(path, after); err != nil {
		return fmt.Errorf("%w (if it is damaged, restore it from %s)", err, backup)
	}
	return os.Remove(backup)
}

func (e Editor) sayIfUnreadable(path string, f *awsfile.File) {
	if fault := f.Fault(runtime.GOOS == "windows"); fault != "" {
		e.Say("Warning: the AWS CLI cannot read %s: %s.", path, fault)
	}
}
