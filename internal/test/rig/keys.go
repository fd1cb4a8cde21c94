package rig

import (
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
)

// ConfigKeys lists every key of the config file in order, like "tls.cert".
func ConfigKeys() []string {
	return slices.Sorted(slices.Values(keysOf(reflect.TypeFor[config.Config](), "")))
}

func keysOf(t reflect.Type, prefix string) (keys []string) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || t.PkgPath() != reflect.TypeFor[config.Config]().PkgPath() {
		return []string{strings.TrimPrefix(prefix, ".")}
	}
	for field := range t.Fields() {
		if tag := field.Tag.Get("yaml"); tag != "" && tag != "-" {
			keys = append(keys, keysOf(field.Type, prefix+"."+tag)...)
		}
	}
	return keys
}

// UseKeyFile gives the SAML provider a decryption key, in the file iam-key.pem.
func (r *Rig) UseKeyFile() *config.SAML {
	path := WriteFile(r.T, filepath.Join(r.T.TempDir(), "iam-key.pem"), OtherKey().PEM())
	pair, err := config.ReadKeyPair(path)
	Must(r.T, err)
	s := r.Config.IdentityProviders[0].SAML
	s.DecryptionKeyFiles = []string{path}
	s.DecryptionKeys = []config.KeyPair{pair}
	return s
}
