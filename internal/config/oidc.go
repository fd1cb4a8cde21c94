package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The values of oidc.token_auth.
const (
	TokenAuthBasic = "basic"
	TokenAuthPost  = "post"
)

// OIDC configures an OpenID Connect provider.
type OIDC struct {
	Issuer           string              `yaml:"issuer"`
	ClientID         string              `yaml:"client_id"`
	ClientSecretFile string              `yaml:"client_secret_file"`
	ClientSecretEnv  string              `yaml:"client_secret_env"`
	Scopes           []string            `yaml:"scopes"`
	Prompt           string              `yaml:"prompt"`
	TokenAuth        string              `yaml:"token_auth"`
	AuthParams       map[string]string   `yaml:"auth_params"`
	Roles            map[string][]string `yaml:"roles"`

	// ClientSecret is as it was at the start.
	ClientSecret string `yaml:"-"`
	rotated      rotating[string]
}

// Secret returns the client secret of this moment.
func (o *OIDC) Secret() string { return o.rotated.or(o.ClientSecret) }

func (l *loader) checkOIDC(key string, o *OIDC) {
	if _, ok := l.checkSecureURL(key+".issuer", o.Issuer); !ok {
		o.Issuer = "" // so that not even `rolefobd check` fetches from it
	}
	if o.ClientID == "" {
		l.fail(key+".client_id", "is required")
	}

	switch {
	case o.ClientSecretFile != "" && o.ClientSecretEnv != "":
		l.fail(key+".client_secret_env", "cannot be used together with client_secret_file")
	case o.ClientSecretFile != "":
		read := func(l *loader) string { return l.secretFromFile(key+".client_secret_file", o.ClientSecretFile) }
		o.ClientSecret = read(l)
		o.rotated = rereading(l, read)
	case o.ClientSecretEnv != "":
		o.ClientSecret = l.secretFromEnv(key+".client_secret_env", o.ClientSecretEnv)
	}

	if o.TokenAuth != "" && o.TokenAuth != TokenAuthBasic && o.TokenAuth != TokenAuthPost {
		l.fail(key+".token_auth", "must be basic or post; leave it out to use whichever works")
	}
	for _, name := range slices.Sorted(maps.Keys(o.AuthParams)) {
		if why := whyReserved(name); why != "" {
			l.fail(key+".auth_params."+name, "cannot be set here: %s", why)
		}
	}

	for group, roles := range o.Roles {
		for i, role := range roles {
			l.checkRoleARN(fmt.Sprintf("%s.roles.%s[%d]", key, group, i), role)
		}
	}
}

// whyReserved is empty unless an authorization parameter could change what a sign-in or a
// step-up proves, or where its reply goes.
func whyReserved(name string) string {
	const alphabet = "abcdefghijklmnopqrstuvwxyz0123456789_-.:"
	name = strings.ToLower(name) // some providers ignore case
	if name == "" || strings.Trim(name, alphabet) != "" {
		return "a parameter's name must be letters, digits or _-.:"
	}
	// PHP reads a dot in a name as an underscore.
	switch strings.ReplaceAll(name, ".", "_") {
	case "scope":
		return "use oidc.scopes"
	case "prompt":
		return "use oidc.prompt"
	case "max_age", "acr_values", "claims":
		return "it could weaken a step-up; use step_up"
	case "client_id", "client_secret", "redirect_uri", "response_type", "response_mode", "state", "nonce",
		"code_challenge", "code_challenge_method", "request", "request_uri":
		return "the protocol's own parameters are rolefob's to set"
	}
	return ""
}
