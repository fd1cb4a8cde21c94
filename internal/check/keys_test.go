package check_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestCheckKnowsOfSAMLKeys(t *testing.T) {
	t.Parallel()
	dir := checkFolder(t)
	idp := sandbox.IdP{URL: "https://idp.example.com", Key: rig.Key()}
	const descriptor = "<IDPSSODescriptor "
	metadata := strings.Replace(string(idp.Metadata()), descriptor, descriptor+`WantAuthnRequestsSigned="true" `, 1)
	rig.WriteFile(t, filepath.Join(dir, "wants.xml"), metadata)
	rig.WriteFile(t, filepath.Join(dir, "own.pem"), rig.OtherKey().PEM())
	with := func(keys string) string {
		return concerns(t, dir, localURL+"identity_providers: [{name: corp, saml: {metadata: wants.xml, "+keys+"}}]")
	}

	rig.Contains(t, with("decryption_keys: [own.pem]"), "WantAuthnRequestsSigned", "set signing_key")
	rig.Equal(t, with("signing_key: own.pem, decryption_keys: [own.pem, own.pem]"), "")
	rig.Contains(t, with("decryption_keys: [own.pem, own.pem, own.pem]"), "at most 2 keys")
	rig.Contains(t, with("signing_key: absent.pem"), "error", "absent.pem")
}
