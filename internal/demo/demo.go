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
	"github.com/rolefob/rolefob/templates"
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

// Pages marks rolefob's own pages, and tells a visitor what to try.
func (d *Demo) Pages() *templates.Demo {
	return &templates.Demo{
		Banner: "Demo: the people and AWS are stand-ins.",
		Links: []templates.Link{
			{Text: "Read the chat channel", URL: d.SandboxURL + "/chat"},
			{Text: "Have someone leave", URL: d.SandboxURL + "/people"},
			{Text: "See the MFA device", URL: d.SandboxURL + "/mfa"},
		},
		Tour: []templates.Step{
			{
				Title: "Be Alice, and get into AWS.",
				Text: "Pick a role, and open the console. Or paste its credentials into a terminal, and run " +
					"`aws --endpoint-url " + d.URL + " iam list-account-aliases`.",
			},
			{
				Title: "Be Ravi, and ask for access.",
				Text:  "Find payments-prod, and give the reason INC-42. Then be Olga in a private window, and approve it.",
			},
			{
				Title: "Be Sam, and take access back.",
				Text:  "Open Access, click Alice's name, and revoke her. Her command above then fails.",
			},
		},
	}
}
