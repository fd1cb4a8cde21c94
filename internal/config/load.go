package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

const maxFileSize = 4 << 20

// Load reads the file at path. If the error wraps Mistakes, the config holds
// what could be read, for further checks only.
func Load(path string) (*Config, error) {
	data, err := textfile.ReadRaw(path, maxFileSize)
	if err != nil {
		return nil, fmt.Errorf("reading the config: %w", err)
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	c, err := Parse(data, dir)
	if err != nil {
		return c, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

// LoadWithoutSecrets is Load for commands that need no client secret, SAML key or webhook,
// which may not have been issued yet, or be readable only by the service.
func LoadWithoutSecrets(path string) (*Config, error) {
	c, err := Load(path)
	mistakes, ok := errors.AsType[Mistakes](err)
	if ok && onlyAboutSecrets(mistakes) {
		return c, nil
	}
	return c, err
}

// secretKey matches the keys whose values lead to a secret.
var secretKey = regexp.MustCompile(
	`\.(url_file|url_env|secret_file|token_file|client_secret_file|client_secret_env|` +
		`signing_key|decryption_keys\[\d+\])$`)

func onlyAboutSecrets(mistakes Mistakes) bool {
	for _, m := range mistakes {
		if !secretKey.MatchString(m.Key) {
			return false
		}
	}
	return true
}

// Parse is Load for text whose relative paths start at dir.
func Parse(data []byte, dir string) (*Config, error) {
	root, err := parseYAML(data)
	if err != nil {
		return nil, err
	}
	l := &loader{
		Config: &Config{lines: map[string]int{}},
		dir:    dir,
	}
	if root != nil {
		l.decode(root, reflect.ValueOf(l.Config).Elem(), "")
	}

	l.checkServer()
	l.checkProviders()
	l.checkAWS()
	l.checkStops()
	l.checkNotify()
	l.checkAccounts()
	l.makeDirectory()
	l.checkRoles()
	l.checkScopes()
	l.checkChains()
	l.checkOffers() // after checkScopes, which reads the policy files

	if len(l.mistakes) > 0 {
		slices.SortStableFunc(l.mistakes, func(a, b Mistake) int { return a.Line - b.Line })
		return l.Config, l.mistakes
	}
	return l.Config, nil
}

// loader fills in a Config, and collects every mistake instead of stopping at the first.
type loader struct {
	*Config
	// dir is where relative paths start.
	dir      string
	mistakes Mistakes
	// unreadable holds keys whose value could not be decoded, so that the checks
	// do not report them a second time.
	unreadable []string
	// nodes counts the values decoded so far.
	nodes int
}

// absolute resolves a path that the file gives. An empty one stays empty, and so does env:NAME.
func (l *loader) absolute(path string) string {
	if path == "" || filepath.IsAbs(path) || textfile.IsVariable(path) {
		return path
	}
	return filepath.Join(l.dir, path)
}
