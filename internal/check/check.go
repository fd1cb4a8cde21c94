// Package check says what is wrong or risky in a config, and changes nothing.
package check

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// The levels of a Finding.
const (
	LevelError   = "error"
	LevelWarning = "warning"
	LevelOK      = "ok"
)

// Finding is one line of `check`.
type Finding struct {
	Level string
	config.Mistake
}

// Config examines a config and all that it refers to, and changes nothing. It
// fails only if the file cannot be read as YAML at all.
func Config(ctx context.Context, path string, now time.Time) ([]Finding, error) {
	cfg, err := config.Load(path)
	mistakes, partlyRead := errors.AsType[config.Mistakes](err)
	if err != nil && !partlyRead {
		return nil, err
	}

	c := &checker{Config: cfg, now: now}
	for _, m := range mistakes {
		c.findings = append(c.findings, Finding{Level: LevelError, Mistake: m})
	}

	c.checkProviders(ctx)
	c.checkTLS()
	c.checkListeners(ctx)
	c.checkAWSBundle()
	c.checkExposure()
	c.checkAccountsFile(mistakes)
	c.checkClientDir()
	c.checkOffers()
	c.checkStops(ctx, mistakes)
	keys := c.checkKeyFile()

	databaseRefused := slices.ContainsFunc(mistakes, func(m config.Mistake) bool { return m.Key == "database" })
	if !databaseRefused {
		c.checkDatabaseURL()
		c.checkDatabase(ctx, keys)
	}

	slices.SortStableFunc(c.findings, func(a, b Finding) int { return a.Line - b.Line })
	return c.findings, nil
}

func (c *checker) checkAccountsFile(mistakes config.Mistakes) {
	refused := slices.ContainsFunc(mistakes, func(m config.Mistake) bool { return m.Key == "accounts_file" })
	if c.AccountsFile == "" || refused {
		return
	}
	directory := c.Directory()
	c.pass("accounts_file", "with it, rolefob knows %s and %s, counting a * once for each account",
		api.Count(len(directory.AccountIDs()), "account"), api.Count(len(directory.Chains()), "chain"))
}

// checker collects the findings about one config.
type checker struct {
	*config.Config
	now      time.Time
	findings []Finding
}

// add records a finding as one line, since it may quote what a provider sent.
func (c *checker) add(level, key, format string, args ...any) {
	message := termtext.OneLine(fmt.Sprintf(format, args...))
	c.findings = append(c.findings, Finding{Level: level, Mistake: c.At(key, message)})
}

func (c *checker) fail(key, format string, args ...any) { c.add(LevelError, key, format, args...) }
func (c *checker) warn(key, format string, args ...any) { c.add(LevelWarning, key, format, args...) }
func (c *checker) pass(key, format string, args ...any) { c.add(LevelOK, key, format, args...) }

// expiryWarning is how long before a certificate's end the warnings start.
const expiryWarning = 30 * 24 * time.Hour

func (c *checker) checkExpiry(key string, cert *x509.Certificate, advice string) {
	name := cert.Subject.CommonName
	date := cert.NotAfter.Format(time.DateOnly)
	left := cert.NotAfter.Sub(c.now)
	switch {
	case left < 0:
		c.warn(key, "the certificate %q expired on %s; %s", name, date, advice)
	case left < expiryWarning:
		days := int(left.Hours() / 24)
		c.warn(key, "the certificate %q expires in %d days, on %s; %s", name, days, date, advice)
	}
}
