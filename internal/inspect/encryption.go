package inspect

import (
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/saml"
)

// Encryption is how an inspected assertion was encrypted.
type Encryption struct {
	Cipher string `json:"cipher"`
	// DecryptedBy is empty if none of our keys opened it.
	DecryptedBy string `json:"decrypted_by,omitempty"`
}

func encryptionOf(r *saml.Report) *Encryption {
	if r.Cipher == "" {
		return nil
	}
	encryption := &Encryption{Cipher: r.Cipher}
	if r.DecryptedBy != nil {
		encryption.DecryptedBy = config.DescribeCertificate(r.DecryptedBy)
	}
	return encryption
}

// unreadKeys says which of the decryption keys the server would have, and we have not.
func unreadKeys(s *config.SAML) []string {
	var warnings []string
	for _, path := range s.DecryptionKeyFiles {
		if _, err := config.ReadKeyPair(path); err != nil {
			warnings = append(warnings, "a decryption key could not be tried: "+err.Error())
		}
	}
	return warnings
}
