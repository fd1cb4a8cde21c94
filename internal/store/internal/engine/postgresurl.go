package engine

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/rolefob/rolefob/internal/util/roots"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

// SettingsError is a mistake in a PostgreSQL URL, or in a file that it names.
type SettingsError struct{ error }

// parsePostgres reads the URL, the PG variables and each file that they name.
func parsePostgres(databaseURL string) (*pgx.ConnConfig, error) {
	databaseURL, inVariables := withoutVariables(databaseURL)
	cfg, err := pgx.ParseConfig(databaseURL)
	if unreadable, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("the database's settings name a file that cannot be read: %w", unreadable)
	}
	// pgx's message repeats the URL, and cannot always find the password in it.
	if err != nil && strings.Contains(err.Error(), "failed to configure TLS") {
		return nil, fmt.Errorf("the database's sslmode, sslrootcert, sslcert or sslkey cannot be used: %w",
			errors.Unwrap(err))
	}
	if err != nil {
		return nil, errors.New("the database URL cannot be read; " +
			"write it like postgres://user@host:5432/name?sslmode=verify-full")
	}

	if cfg.Password == os.Getenv("PGPASSWORD") { // as a secret store keeps what `echo` wrote
		cfg.Password = strings.TrimRight(cfg.Password, "\r\n")
	}

	all := []*tls.Config{cfg.TLSConfig}
	for _, fallback := range cfg.Fallbacks {
		all = append(all, fallback.TLSConfig)
	}
	for _, settings := range all {
		if err := useVariables(settings, inVariables); err != nil {
			return nil, fmt.Errorf("the database's certificates: %w", err)
		}
	}
	return cfg, nil
}

// withoutVariables takes out the certificates that are env:NAME, which pgx would take for files.
func withoutVariables(databaseURL string) (rest string, inVariables url.Values) {
	server, query, _ := strings.Cut(databaseURL, "?")
	options, _ := url.ParseQuery(query) // pgx refuses a bad one
	inVariables = url.Values{}
	hasHalfAPair := textfile.IsVariable(options.Get("sslcert")) || textfile.IsVariable(options.Get("sslkey"))
	for _, name := range []string{"sslrootcert", "sslcert", "sslkey"} {
		if textfile.IsVariable(options.Get(name)) || hasHalfAPair && name != "sslrootcert" {
			inVariables.Set(name, options.Get(name))
			options.Del(name)
		}
	}
	if len(inVariables) == 0 {
		return databaseURL, nil
	}
	if inVariables.Has("sslrootcert") && cmp.Or(options.Get("sslmode"), os.Getenv("PGSSLMODE")) == "require" {
		options.Set("sslmode", "verify-ca") // as it is with a file
	}
	return server + "?" + strings.ReplaceAll(options.Encode(), "+", "%20"), inVariables
}

func useVariables(settings *tls.Config, inVariables url.Values) error {
	if settings == nil {
		return nil
	}
	if inVariables.Has("sslrootcert") {
		settings.RootCAs = x509.NewCertPool()
		if err := roots.Add(settings.RootCAs, inVariables.Get("sslrootcert")); err != nil {
			return err
		}
	}
	if !inVariables.Has("sslcert") && !inVariables.Has("sslkey") {
		return nil
	}
	const limit = 1 << 20
	certificate, certificateErr := textfile.Read(inVariables.Get("sslcert"), limit)
	key, keyErr := textfile.Read(inVariables.Get("sslkey"), limit)
	pair, err := tls.X509KeyPair(certificate, key)
	settings.Certificates = []tls.Certificate{pair}
	return cmp.Or(certificateErr, keyErr, err)
}
