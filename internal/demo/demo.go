// Package demo is an example company: people, an AWS organisation and a config,
// all backed by the sandbox. `rolefobd demo` and the tests both run on it.
package demo

import (
	"crypto/rand"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/sandbox"
)

//go:embed config.yaml
var configTemplate string

// Demo is the company.
type Demo struct {
	// URL is rolefob's.
	URL string
	// SandboxURL is the stand-ins', and ends in /sandbox.
	SandboxURL string
	ConfigFile string
	IdP        *sandbox.IdP
	OIDC       *sandbox.OIDC
	AWS        *sandbox.AWS
	ServerKeys sandbox.Session
	Chat       sandbox.Chat
	Hook       sandbox.Hook
	Directory  *sandbox.Directory
}

// New builds the company, and writes its config into dir. The stand-ins are
// served under sandboxOrigin, which should be another site than url, as a real
// identity provider is.
func New(dir, url, sandboxOrigin string, key sandbox.Key, now func() time.Time) (*Demo, error) {
	sandboxURL := sandboxOrigin + "/sandbox"
	d := &Demo{
		URL:        url,
		SandboxURL: sandboxURL,
		ConfigFile: filepath.Join(dir, "rolefob.yaml"),
		IdP: &sandbox.IdP{
			URL:    sandboxURL + "/idp",
			ACSURL: url + "/saml/acs",
			Key:    key,
			Now:    now,
		},
		OIDC: &sandbox.OIDC{
			Issuer:       sandboxURL + "/oidc",
			ClientID:     "rolefob",
			ClientSecret: rand.Text(),
			RedirectURI:  url + "/oidc/callback",
			Key:          key,
			Now:          now,
		},
		AWS:  sandbox.NewAWS(now),
		Hook: sandbox.Hook{Secret: "whsec_" + rand.Text() + "demo00"},
	}

	d.Directory = &sandbox.Directory{IdP: d.IdP, UsersURL: url + "/scim/v2/corp/Users", Token: rand.Text(), BackURL: url}

	teamRoles, teamAccounts := d.addTeamAccounts()
	d.addEmployees(teamRoles)
	d.addContractor()
	d.addChainedRoles()
	d.addServerUser()
	d.addSCP()

	// The template ends in its list of accounts.
	text := strings.NewReplacer("$URL", url, "$SANDBOX", sandboxURL).Replace(configTemplate) + teamAccounts
	return d, errors.Join(
		os.WriteFile(d.ConfigFile, []byte(text), 0o600),
		os.WriteFile(filepath.Join(dir, "idp.xml"), d.IdP.Metadata(), 0o600),
		os.WriteFile(filepath.Join(dir, "oidc.secret"), []byte(d.OIDC.ClientSecret), 0o600),
		os.WriteFile(filepath.Join(dir, "hook.url"), []byte(sandboxURL+"/hook"), 0o600),
		os.WriteFile(filepath.Join(dir, "hook.key"), []byte(d.Hook.Secret), 0o600),
		os.WriteFile(filepath.Join(dir, "scim.token"), []byte(d.Directory.Token), 0o600),
	)
}

// ServerIdentity is the server's IAM user, so that the demo never looks for real keys.
func (d *Demo) ServerIdentity() aws.CredentialsProvider {
	return credentials.NewStaticCredentialsProvider(d.ServerKeys.AccessKeyID, d.ServerKeys.SecretAccessKey, "")
}

// Endpoints has the stand-in chat channel, for a config's Notify.
func (d *Demo) Endpoints() []config.Endpoint {
	return []config.Endpoint{{Format: config.FormatSlack, URLFile: "demo", URL: d.SandboxURL + "/chat"}}
}

// Banner marks rolefob's own pages.
func (d *Demo) Banner() string {
	return "Demo: the people and AWS are stand-ins. " +
		"Try credentials with `aws --endpoint-url " + d.URL + " iam list-account-aliases`. " +
		"Notifications are at `/sandbox/chat`, and people can leave at `/sandbox/people`."
}
