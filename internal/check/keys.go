package check

import "github.com/rolefob/rolefob/internal/config"

const (
	// maxIAMKeys is how many private keys an IAM SAML provider holds.
	maxIAMKeys = 2

	ownCertificateAdvice = "rolefob goes on using its key, but the identity provider may refuse it: " +
		"renew the certificate, and give it to the provider"
)

// checkOwnKeys examines the keys that could be read. The config reports the others.
func (c *checker) checkOwnKeys(samlKey string, s *config.SAML) {
	if s.SigningKey != nil {
		key := samlKey + ".signing_key"
		c.pass(key, "requests are signed with the key of %s", config.DescribeCertificate(s.SigningKey.Certificate))
		c.checkExpiry(key, s.SigningKey.Certificate, ownCertificateAdvice)
	}

	key := samlKey + ".decryption_keys"
	for _, pair := range s.DecryptionKeys {
		c.pass(key, "decrypts for %s; the IAM SAML provider of every account needs this key too",
			config.DescribeCertificate(pair.Certificate))
		c.checkExpiry(key, pair.Certificate, ownCertificateAdvice)
	}
	if len(s.DecryptionKeyFiles) > maxIAMKeys {
		c.warn(key, "an IAM SAML provider holds at most %d keys, and STS refuses what is encrypted for another; "+
			"remove those that are retired", maxIAMKeys)
	}
}
