package migrations

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"
)

// Add a line for each new migration, and never change one.
func TestReleasedMigrationsAreNotEdited(t *testing.T) {
	for name, want := range map[string]string{
		"001_logins_and_audit.sql":      "910a80397f4ed43b",
		"002_client_authorizations.sql": "3e0bb66c7be877bb",
		"003_grants.sql":                "48072543c0325295",
		"004_step_up.sql":               "1e48d206571935e4",
		"005_revocations.sql":           "52ae024508923714",
		"006_event_keys.sql":            "84873c14af6fac98",
		"007_requests.sql":              "82c94cb31e637851",
		"008_notifications.sql":         "af304ef2d2586de3",
		"009_shares.sql":                "f5f1d79f36432624",
		"010_scim.sql":                  "9b85d992634154ec",
		"011_reports.sql":               "39d68f40679cb861",
		"012_event_blocks.sql":          "4626c3ee8e7d40ce",
	} {
		data, err := Files.ReadFile(name)
		sum := sha256.Sum256([]byte(strings.ReplaceAll(string(data), "\r", "")))
		if got := fmt.Sprintf("%x", sum[:8]); err != nil || got != want {
			t.Errorf("%s has changed (%v); write a new migration instead", name, err)
		}
	}
}
