package config

import (
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/iam"
)

// The values of notify.format.
const (
	FormatSlack = "slack"
	FormatTeams = "teams"
	FormatJSON  = "json"
)

// AllEvents is the value of notify.events that takes every event whatever its outcome.
const AllEvents api.Action = "all"

const signingSecretPrefix = "whsec_"

// Endpoint is a webhook that is told of events.
type Endpoint struct {
	Format     string       `yaml:"format"`
	URLFile    string       `yaml:"url_file"`
	URLEnv     string       `yaml:"url_env"`
	SecretFile string       `yaml:"secret_file"`
	Events     []api.Action `yaml:"events" empty:"send the default events"`
	Accounts   []string     `yaml:"accounts" empty:"send the events of every account"`
	Offers     []string     `yaml:"offers" empty:"send the events of every offer"`

	// These are secrets. After LoadWithoutSecrets, either may be missing.
	URL        string `yaml:"-"`
	SigningKey []byte `yaml:"-"`
	rotated    rotating[Endpoint]
}

// Latest returns the endpoint with the secrets of this moment.
func (e Endpoint) Latest() Endpoint { return e.rotated.or(e) }

// Name stands for the endpoint in the queue, logs and metrics. It needs no secret, and
// outlasts a new URL and a reordered list.
func (e Endpoint) Name() string { return e.Format + ":" + e.URLFile + e.URLEnv }

var variablePattern = regexp.MustCompile(`^\w*$`)

func (l *loader) checkNotify() {
	taken := map[string]bool{}
	for i := range l.Notify {
		key := fmt.Sprintf("notify[%d]", i)
		endpoint := &l.Notify[i]
		if !slices.Contains([]string{FormatSlack, FormatTeams, FormatJSON}, endpoint.Format) {
			l.fail(key+".format", "must be slack, teams or json")
		}
		if taken[endpoint.Name()] {
			l.fail(key, "has the format and URL of an earlier endpoint; list all its events in one")
		}
		taken[endpoint.Name()] = true

		l.checkEvents(key+".events", endpoint.Events)
		l.checkAccountPatterns(key+".accounts", endpoint.Accounts)
		for _, name := range endpoint.Offers {
			if _, found := l.Offer(name); !found {
				l.fail(key+".offers", "%q is not one of helpdesk.offers", name)
			}
		}
		*endpoint = l.withSecrets(key, *endpoint)
	}
}

// withSecrets reads an endpoint's URL and key, and has them read again when they change.
func (l *loader) withSecrets(key string, written Endpoint) Endpoint {
	read := func(l *loader) Endpoint {
		e := written
		l.readEndpointURL(key, &e)
		l.readSigningKey(key, &e)
		return e
	}
	endpoint := read(l)
	endpoint.rotated = rereading(l, read)
	return endpoint
}

// IsWithin reports whether an event in an account is among the endpoint's accounts and offers. The
// name in the event counts too, so a channel hears the end of a request whose account has gone.
func (c *Config) IsWithin(to Endpoint, e *api.Event, accountID string) bool {
	if len(to.Offers) > 0 && !slices.Contains(to.Offers, e.Offer) {
		return false
	}
	return len(to.Accounts) == 0 || accountID != "" && slices.ContainsFunc(to.Accounts, func(pattern string) bool {
		wasCalledSo := glob(strings.ToLower(pattern), strings.ToLower(e.AccountName))
		return wasCalledSo || c.Directory().matches(pattern, accountID, c.Accounts[accountID])
	})
}

// endpointWarnings names the patterns that match no account, and the events that reach nobody.
func (c *Config) endpointWarnings() []Mistake {
	var warnings []Mistake
	hearsAll := func(e Endpoint) bool { return len(e.Accounts)+len(e.Offers) == 0 }
	if len(c.Notify) > 0 && !slices.ContainsFunc(c.Notify, hearsAll) {
		warnings = append(warnings,
			c.At("notify", "each endpoint has accounts or offers, so none is told of other accounts, "+
				"of a person's revocation or of a stop that fails; add one that has neither"))
	}
	d := c.Directory()
	for i, endpoint := range c.Notify {
		for _, pattern := range endpoint.Accounts {
			matches := func(id string) bool { return d.matches(pattern, id, c.Accounts[id]) }
			if !iam.IsAccountID(pattern) && !c.isAccountsFileUnread() && !slices.ContainsFunc(d.AccountIDs(), matches) {
				text := fmt.Sprintf("%q matches no account in accounts_file or accounts", pattern)
				warnings = append(warnings, c.At(fmt.Sprintf("notify[%d].accounts", i), text))
			}
		}
	}
	return warnings
}

func (l *loader) checkEvents(key string, events []api.Action) {
	for i, action := range events {
		if action != AllEvents && !slices.Contains(api.Actions, action) {
			l.fail(fmt.Sprintf("%s[%d]", key, i), "%q must be all, or one of %v", action, api.Actions)
		}
	}
}

// readEndpointURL reports a mistake in the config itself at the endpoint's own key, which
// LoadWithoutSecrets does not forgive. No message quotes the URL.
func (l *loader) readEndpointURL(key string, e *Endpoint) {
	if (e.URLFile == "") == (e.URLEnv == "") {
		l.fail(key, "needs one of url_file and url_env")
		return
	}
	if strings.Contains(e.URLFile, "://") || !variablePattern.MatchString(e.URLEnv) {
		l.fail(key, "the URL is a secret; give the name of the file or variable that holds it")
		return
	}

	var address string
	if e.URLFile != "" {
		key += ".url_file"
		address = l.secretFromFile(key, e.URLFile)
	} else {
		key += ".url_env"
		address = l.secretFromEnv(key, e.URLEnv)
	}
	if address == "" {
		return
	}
	if _, ok := l.checkSecureURL(key, address); ok {
		e.URL = address
	}
}

func (l *loader) readSigningKey(key string, e *Endpoint) {
	if e.Format != FormatJSON {
		if e.SecretFile != "" {
			l.fail(key, "secret_file has no effect unless the format is json")
		}
		return
	}
	if e.SecretFile == "" || strings.HasPrefix(e.SecretFile, signingSecretPrefix) {
		l.fail(key, "needs secret_file: the name of a file with the secret that signs its messages")
		return
	}

	key += ".secret_file"
	secret := l.secretFromFile(key, e.SecretFile)
	if secret == "" {
		return
	}
	decoded, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, signingSecretPrefix))
	if err != nil || len(decoded) < 24 || len(decoded) > 64 {
		l.fail(key,
			"must hold whsec_ and 24 to 64 bytes in base64; make it with: echo whsec_$(openssl rand -base64 32)")
		return
	}
	e.SigningKey = decoded
}
