package disk

import (
	"os"
	"path/filepath"

	"github.com/rolefob/rolefob/internal/client/answer"
)

// ForgetAnswers must follow any change to what a command line could mean: the
// login, the roles or the remembered server.
func ForgetAnswers() error {
	dir, err := answer.Dir()
	if err != nil {
		return err
	}

	// One at a time, since another process may be adding one.
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		err := os.Remove(filepath.Join(dir, entry.Name()))
		if err != nil && !os.IsNotExist(err) {
			return err
		}
	}
	return nil
}
