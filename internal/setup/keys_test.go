package setup_test

import (
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestSetupNamesTheKeyAndNeverPrintsIt(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	r.UseKeyFile()
	keyLine := strings.Split(rig.OtherKey().PEM(), "\n")[10]
	for _, existing := range []bool{false, true} {
		p := plan(r, setup.Request{Role: demo.RoleARN(demo.Prod, "ReadOnly"), ExistingProvider: existing})
		for name := range setup.Formats {
			rig.Contains(t, render(t, name, p), "iam-key.pem", "--assertion-encryption-mode Allowed", "/saml/acs/ and")
			rig.Lacks(t, render(t, name, p), "PRIVATE KEY", keyLine)
		}
	}
}
