package setup

import (
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// ProviderEncryption is what to set on an IAM SAML provider by hand. It names the
// keys' files, so that no template or state file holds a private key.
type ProviderEncryption struct {
	Mode string `json:"assertion_encryption_mode"`
	// KeyFiles are oldest first, the order in which to add them.
	KeyFiles []string `json:"private_key_files"`
}

// planKeys plans what our own keys need, at the identity provider and in IAM.
func (p *planner) planKeys(s *config.SAML) {
	if s.SigningKeyFile == "" {
		p.enter("Signed requests", "do not require them, or set signing_key")
	} else {
		p.enter("Signed requests", "verify them with "+certificateIn(s.SigningKeyFile))
	}
	if len(s.DecryptionKeyFiles) == 0 {
		p.enter("Encryption", "off, or set decryption_keys")
		return
	}
	p.enter("Encryption", "the whole assertion, with AES-128 or AES-256 (GCM if offered) and RSA-OAEP, "+
		"for "+certificateIn(s.DecryptionKeyFiles[0]))

	encryption := &ProviderEncryption{Mode: "Allowed", KeyFiles: slices.Clone(s.DecryptionKeyFiles)}
	slices.Reverse(encryption.KeyFiles)
	p.plan.Provider.Encryption = encryption
	p.note("STS decrypts the assertion itself, and this output holds no private key. Once the IAM provider exists, "+
		"run this with each of %s as FILE: key=$(mktemp) && openssl pkey -in FILE -out $key && "+
		"aws iam update-saml-provider "+
		"--saml-provider-arn %s --assertion-encryption-mode %s --add-private-key file://$key; rm $key",
		strings.Join(encryption.KeyFiles, ", "), p.plan.Provider.ARN, encryption.Mode)
	p.note("Change the mode to Required only when every application that uses this IAM provider encrypts. " +
		"rolefob's ACS URL stays the same. A tile for AWS's own sign-in page then needs the URL that ends in " +
		"/saml/acs/ and the IAM provider's UUID: add that to SAML:aud too.")
}

// certificateIn keeps anyone from uploading the file, which holds the private key too.
func certificateIn(file string) string {
	return "the certificate that this prints: openssl x509 -in " + credfmt.QuotePOSIX(file)
}
