package main

import (
	"crypto/rand"
	"crypto/x509"
	"errors"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/store"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(rig.Suite{M: m, Waiting: 2}, map[string]func(){"rolefobd": main})
}

// Each transcript starts with idp.xml, and response.xml signed by that provider.
// encrypted.xml is the same response, encrypted for key.pem and not for other-key.pem.
func TestTranscripts(t *testing.T) {
	idp := &sandbox.IdP{URL: "https://idp.example.com",
		ACSURL: "https://aws.example.com/saml/acs", Key: rig.Key(), Now: time.Now}
	response := idp.Unsigned(sandbox.Person{Login: "alice@example.com",
		Attributes: map[string][]string{"PrincipalTag:team": {"web"}},
		Roles:      []string{"arn:aws:iam::111122223333:role/Admin,arn:aws:iam::111122223333:saml-provider/corp"}}, "")
	idp.Key.Sign(response.SelectElement("Assertion"))
	rekeyed := &sandbox.IdP{URL: idp.URL, ACSURL: idp.ACSURL, Key: rig.OtherKey(), Now: time.Now}
	key := rig.OtherKey().Private
	soon := &x509.Certificate{NotAfter: time.Now().Add(10*24*time.Hour + time.Hour)}
	expiring, err := x509.CreateCertificate(rand.Reader, soon, soon, key.Public(), key)
	rig.Must(t, err)

	testscript.Run(t, testscript.Params{Dir: "testdata", RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			for name, content := range map[string][]byte{"idp.xml": idp.Metadata(),
				"rekeyed.xml":   rekeyed.Metadata(),
				"response.xml":  sandbox.Bytes(response),
				"encrypted.xml": sandbox.Bytes(rig.OtherKey().Encrypt(response.Copy())),
				"key.pem":       []byte(rig.OtherKey().PEM()),
				"other-key.pem": []byte(rig.Key().PEM()),
				"rollover.xml":  idp.Metadata(sandbox.Key{Certificate: &x509.Certificate{Raw: expiring}})} {
				rig.WriteFile(t, filepath.Join(env.WorkDir, name), string(content))
			}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// make-database FILE makes one as a first start does.
			"make-database": func(ts *testscript.TestScript, _ bool, args []string) {
				db, err := store.Open(t.Context(), ts.MkAbs(args[0]))
				ts.Check(err)
				db.Close()
			},
			// exits N ARG... runs rolefobd, which must exit with that code.
			"exits": func(ts *testscript.TestScript, _ bool, args []string) {
				exit, ok := errors.AsType[*exec.ExitError](ts.Exec("rolefobd", args[1:]...))
				if !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
					ts.Fatalf("%v, want exit status %s", exit, args[0])
				}
			},
		}})
}
