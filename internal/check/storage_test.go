package check

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/keyfile"
)

// This calls the one step, since Check would go on to connect to each host.
func TestWarningsAboutADatabaseURL(t *testing.T) {
	for database, want := range map[string]string{
		"postgres://u@db.example.com/d?sslmode=verify-full":   "",
		"postgres://u@localhost/d":                            "",
		"postgres:///d":                                       "",
		"postgres://u:p@db.example.com/d?sslmode=verify-full": "holds a password",
		"postgres://u@db.example.com/d?sslmode=require":       "not verified",
	} {
		c := &checker{Config: &config.Config{Database: database}}
		c.checkDatabaseURL()
		if (want == "") != (len(c.findings) == 0) || !strings.Contains(fmt.Sprint(c.findings), want) {
			t.Errorf("%s gave %v, want %q", database, c.findings, want)
		}
	}
}

func TestADatabaseWithNoTablesHasNoKeyToDisagreeWith(t *testing.T) {
	empty := filepath.Join(t.TempDir(), "rolefob.db")
	if err := os.WriteFile(empty, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	c := &checker{Config: &config.Config{Database: empty}}
	c.checkDatabase(t.Context(), keyfile.File{})
	if len(c.findings) != 1 || !strings.Contains(fmt.Sprint(c.findings), "it opens") {
		t.Errorf("found %v", c.findings)
	}
}
