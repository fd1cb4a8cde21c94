// Package client gets sessions from a rolefob server for the person at this
// machine, signing them in and caching as needed.
//
// It runs before every AWS command, so it links no SAML, SQL, template or AWS SDK
// code, and a cached answer takes no lock and makes no network call.
package client

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/client/disk"
)

// DefaultIdentity names the first login at a server.
const DefaultIdentity = "default"

const (
	maxIdentity   = 32
	identityChars = "abcdefghijklmnopqrstuvwxyz0123456789_-"
)

// Client talks to one server for one user of this machine.
type Client struct {
	Server string
	// Identity names a second login at the server. It is empty for the first.
	Identity string
	// NonInteractive fails where a person would be needed.
	NonInteractive bool
	// Device chooses the way to sign in. If nil, the surroundings do.
	Device *bool
	// Guest keeps the server from being remembered, for one that only a link named.
	Guest bool
	// Messages is where the person is spoken to.
	Messages io.Writer
	// Now is the clock by which sessions and logins end.
	Now func() time.Time
	// StartRenewal has Renew run, and does not wait for it.
	StartRenewal func(isNewLogin bool) error

	// dir is this server's cache.
	dir string
	// servedBy is the stamp of the login that the last Session came from.
	servedBy string
	signedIn signInKind
	clock    *clockCheck
	// forgotten is the last list of stopped keys that the cache was searched for.
	forgotten *atomic.Value
}

// New returns a client for the given server, else ROLEFOB_SERVER, else the one
// remembered.
func New(server, identity string, messages io.Writer) (*Client, error) {
	if identity == DefaultIdentity {
		identity = ""
	}
	if len(identity) > maxIdentity || strings.Trim(identity, identityChars) != "" || strings.HasPrefix(identity, "-") {
		const rule = "the identity %q must be up to %d small letters, digits, _ and -, such as admin"
		return nil, fmt.Errorf(rule, identity, maxIdentity)
	}
	settings := disk.LoadSettings()
	server, err := serverOrigin(cmp.Or(server, os.Getenv("ROLEFOB_SERVER"), settings.Server))
	if err != nil {
		return nil, err
	}
	root, err := disk.CacheDir()
	if err != nil {
		return nil, err
	}
	c := &Client{
		Server:    server,
		Identity:  identity,
		Now:       time.Now,
		Device:    settings.Device,
		Messages:  messages,
		clock:     &clockCheck{},
		forgotten: &atomic.Value{},
	}
	c.dir = filepath.Join(root, disk.FileName(c.loginKey()))
	if identity != "" {
		c.Device = settings.Logins[c.loginKey()].Device
	}
	return c, nil
}

// loginKey tells this login from those at other servers, and of other identities.
func (c *Client) loginKey() string { return awsfile.LoginKey(c.Server, c.Identity) }

func (c *Client) remember(change func(*disk.LoginSettings)) error {
	return disk.Remember(func(s *disk.Settings) {
		own := s.Logins[c.loginKey()]
		change(&own)
		if s.Logins == nil {
			s.Logins = map[string]disk.LoginSettings{}
		}
		s.Logins[c.loginKey()] = own
	})
}

// RememberDevice has later sign-ins use a device code, or with false go by the surroundings.
func (c *Client) RememberDevice(always bool) error {
	var device *bool
	if always {
		device = &always
	}
	if c.Identity != "" {
		return c.remember(func(s *disk.LoginSettings) { s.Device = device })
	}
	return disk.Remember(func(s *disk.Settings) { s.Device = device })
}

// serverOrigin turns an address as typed into scheme://host. It refuses one that
// a token must not be sent to.
func serverOrigin(address string) (string, error) {
	address = strings.TrimSpace(address)
	if address == "" {
		return "", errors.New("no server is known yet; " +
			"run `rolefob login --server https://…` with your company's address")
	}
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}

	u, err := url.Parse(address)
	if err != nil || !api.IsSafeForSecrets(u) || strings.Trim(u.Path, "/") != "" || u.RawQuery != "" {
		return "", fmt.Errorf("the server %q must be like https://aws.example.com, with no path; "+
			"plain http works only on loopback", address)
	}
	return u.Scheme + "://" + strings.ToLower(u.Host), nil
}

// cacheFile returns the path of a file in this server's cache.
func (c *Client) cacheFile(name string) string { return filepath.Join(c.dir, name+".json") }
