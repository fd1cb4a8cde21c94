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

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/client/profiles"
)

// Client talks to one server for one user of this machine.
type Client struct {
	Server string
	// NonInteractive fails where a person would be needed.
	NonInteractive bool
	// Device chooses the way to sign in. If nil, the surroundings do.
	Device *bool
	// Guest keeps the server from being remembered, for one that only a link named.
	Guest bool
	// Messages is where the person is spoken to.
	Messages io.Writer

	// dir is this server's cache.
	dir string
	// servedBy is the stamp of the login that the last Session came from.
	servedBy string
	clock    *clockCheck
	// forgotten is the last list of stopped keys that the cache was searched for.
	forgotten *atomic.Value
}

// New returns a client for the given server, else ROLEFOB_SERVER, else the one
// remembered.
func New(server string, messages io.Writer) (*Client, error) {
	settings := disk.LoadSettings()
	server, err := serverOrigin(cmp.Or(server, os.Getenv("ROLEFOB_SERVER"), settings.Server))
	if err != nil {
		return nil, err
	}
	root, err := disk.CacheDir()
	if err != nil {
		return nil, err
	}
	return &Client{
		Server:    server,
		Device:    settings.Device,
		Messages:  messages,
		clock:     &clockCheck{},
		forgotten: &atomic.Value{},
		dir:       filepath.Join(root, disk.FileName(server)),
	}, nil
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

// Profiles returns the editor of this login's AWS profiles.
func (c *Client) Profiles() profiles.Editor { return profiles.Editor{Server: c.Server, Say: c.Say} }
