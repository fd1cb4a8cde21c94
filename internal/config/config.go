// Package config turns the server's YAML file into a checked Config.
//
// Each section of the YAML has a Go file with its types, defaults and checks.
// load.go runs them in order, and reports every mistake with its line.
package config

import (
	"net/netip"
	"sync/atomic"
	"time"
)

// Config is the whole file, with defaults filled in and paths made absolute.
type Config struct {
	URL               string             `yaml:"url"`
	Listen            string             `yaml:"listen"`
	TLS               *TLS               `yaml:"tls" empty:"serve plain http"`
	TrustedProxies    []netip.Prefix     `yaml:"trusted_proxies"`
	MetricsListen     string             `yaml:"metrics_listen"`
	SessionLifetime   time.Duration      `yaml:"session_lifetime" empty:"mean 12h"`
	DeviceLogin       *bool              `yaml:"device_login"`
	ClientURL         string             `yaml:"client_url"`
	ClientDir         string             `yaml:"client_dir"`
	ShutdownDelay     time.Duration      `yaml:"shutdown_delay"`
	Database          string             `yaml:"database"`
	KeyFile           string             `yaml:"key_file"`
	IdentityProviders []Provider         `yaml:"identity_providers"`
	AWS               AWS                `yaml:"aws"`
	Accounts          map[string]Account `yaml:"accounts"`
	AccountsFile      string             `yaml:"accounts_file"`
	Roles             []Rule             `yaml:"roles"`
	Scopes            map[string]Scope   `yaml:"scopes"`
	Chains            []Chain            `yaml:"chains"`
	Helpdesk          Helpdesk           `yaml:"helpdesk"`
	Stops             Stops              `yaml:"stops"`
	Notify            []Endpoint         `yaml:"notify"`
	Audit             Audit              `yaml:"audit"`
	Limits            Limits             `yaml:"limits"`

	// lines holds the line of each key that the file has, such as "chains[0].via".
	lines   map[string]int
	rereads []func() Mistakes
	// directory holds a *Directory. It is the only part that changes while the server runs.
	directory atomic.Value
}
