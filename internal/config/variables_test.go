package config_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestAVariableStandsForAnyFileThatIsOnlyRead(t *testing.T) {
	t.Setenv("CONFIG", withOIDC("client_secret_file: 'env:SECRET'")+"\ndatabase: env:DATABASE\nkey_file: env:KEYS\n"+
		"scopes: {s: {policy_file: 'env:POLICY'}}")
	t.Setenv("SECRET", "hunter2\n")
	t.Setenv("DATABASE", "postgres://db.example.com/rolefob")
	t.Setenv("POLICY", `{"Statement": [{"Effect": "Allow", "Action": "s3:*", "Resource": "*"}]}`)
	c, err := config.Load("env:CONFIG")
	rig.Must(t, err)
	rig.Equal(t, c.IdentityProviders[0].OIDC.Secret(), "hunter2")
	rig.Equal(t, c.Database, "postgres://db.example.com/rolefob")
	rig.Equal(t, c.KeyFile, "env:KEYS")
	rig.Equal(t, c.ShutdownDelay, 8*time.Second)

	t.Setenv("BLANK", " \n")
	t.Setenv("LARGE", strings.Repeat("hunter2", 20_000))
	pasted := strings.Repeat("hunter2", 20)
	for text, want := range map[string]string{
		withOIDC("client_secret_file: 'env:UNSET_HERE'"):  "the variable UNSET_HERE is not set",
		withOIDC("client_secret_file: 'env:BLANK'"):       "the variable BLANK is empty",
		withOIDC("client_secret_file: 'env:LARGE'"):       "the variable LARGE is larger",
		withOIDC("client_secret_file: 'env:hunter2!'"):    "the name of a variable",
		withOIDC("client_secret_file: env:" + pasted):     "the name of a variable",
		withOIDC("client_secret_file: 'env:'"):            "the name of a variable",
		minimal + "database: postgres://d?passfile=env:P": "put the password in PGPASSWORD",
		minimal + "database: env:SECRET":                  "must hold a postgres:// URL",
		minimal + "database: env:UNSET_HERE":              "UNSET_HERE is not set",
		minimal + "shutdown_delay: 1h":                    "at most 5m",
	} {
		_, err := config.Parse([]byte(text), t.TempDir())
		rig.Contains(t, fmt.Sprint(err), want)
		rig.Lacks(t, fmt.Sprint(err), "hunter2")
	}
}

func TestANewInstallWritesToTheStateFolderAndAnOldOneKeepsItsFiles(t *testing.T) {
	dir, state := t.TempDir(), t.TempDir()
	t.Setenv("STATE_DIRECTORY", state)
	rig.WriteFile(t, filepath.Join(dir, "rolefob.db"), "")
	c, err := config.Parse([]byte(minimal), dir)
	rig.Must(t, err)
	rig.Equal(t, c.Database, filepath.Join(dir, "rolefob.db"))
	rig.Equal(t, c.KeyFile, filepath.Join(state, "rolefob.key"))

	c, err = config.Parse([]byte(minimal+"key_file: rolefob.key"), dir)
	rig.Must(t, err)
	rig.Equal(t, c.KeyFile, filepath.Join(dir, "rolefob.key"))
}
