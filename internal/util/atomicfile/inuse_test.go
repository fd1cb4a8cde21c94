package atomicfile

import (
	"errors"
	"io/fs"
	"testing"
	"time"
)

func TestARenameIsTriedAgainOnlyWhileTheFileIsInUse(t *testing.T) {
	for _, c := range []struct {
		cause           error
		failures, tries int
	}{
		{cause: fs.ErrPermission, failures: 3, tries: 4},
		{cause: fs.ErrPermission, failures: 99, tries: 11},
		{cause: fs.ErrNotExist, failures: 3, tries: 1},
	} {
		tries := 0
		err := whileInUse(func() error {
			if tries++; tries <= c.failures {
				return c.cause
			}
			return nil
		}, func(time.Duration) {})
		if tries != c.tries || errors.Is(err, c.cause) != (tries <= c.failures) {
			t.Errorf("%+v: %d tries, and then %v", c, tries, err)
		}
	}
}
