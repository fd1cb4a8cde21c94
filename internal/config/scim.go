package config

import (
	"crypto/sha256"
	"crypto/subtle"
	"strings"
)

// minSCIMToken keeps a token from being guessed, since anyone can try one.
const minSCIMToken = 16

// SCIM lets an identity provider say who has left.
type SCIM struct {
	// TokenFile has one token a line.
	TokenFile string `yaml:"token_file"`

	hashes  []tokenHash
	rotated rotating[[]tokenHash]
}

type tokenHash = [sha256.Size]byte

// Accepts takes as long for a token that is nearly right as for any other.
func (s *SCIM) Accepts(token string) bool {
	given := sha256.Sum256([]byte(token))
	matches := 0
	for _, hash := range s.rotated.or(s.hashes) {
		matches |= subtle.ConstantTimeCompare(given[:], hash[:])
	}
	return matches == 1
}

func (l *loader) checkSCIM(key string, s *SCIM) {
	key += ".token_file"
	if s.TokenFile == "" {
		l.fail(key, "is required; make one with `openssl rand -hex 32`")
		return
	}
	read := func(l *loader) []tokenHash { return l.readSCIMTokens(key, s) }
	s.hashes = read(l)
	s.rotated = rereading(l, read)
}

func (l *loader) readSCIMTokens(key string, s *SCIM) (hashes []tokenHash) {
	isLineEnd := func(r rune) bool { return r == '\n' || r == '\r' }
	for line := range strings.FieldsFuncSeq(l.secretFromFile(key, s.TokenFile), isLineEnd) {
		token := strings.TrimSpace(line)
		if token == "" {
			continue
		}
		if len(token) < minSCIMToken || strings.ContainsAny(token, " \t") {
			l.fail(key, "each line must be one token of at least %d characters, with no spaces; "+
				"make one with `openssl rand -hex 32`", minSCIMToken)
			return nil
		}
		for _, other := range l.IdentityProviders {
			if other.SCIM != nil && other.SCIM != s && other.SCIM.Accepts(token) {
				const shared = "has a token of %s, which could then end these people's access too; give each its own"
				l.fail(key, shared, other.Name)
			}
		}
		hashes = append(hashes, sha256.Sum256([]byte(token)))
	}
	return hashes
}
