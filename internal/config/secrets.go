package config

import (
	"os"
	"strings"
	"sync/atomic"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

func (l *loader) secretFromFile(key, path string) string {
	text, err := textfile.Read(l.absolute(path), maxSecretFileSize)
	if err != nil {
		l.fail(key, "%v", err)
		return ""
	}
	secret := strings.TrimSpace(string(text))
	if secret == "" {
		l.fail(key, "the file is empty")
	}
	return secret
}

func (l *loader) secretFromEnv(key, variable string) string {
	secret := strings.TrimSpace(os.Getenv(variable))
	if secret == "" {
		l.fail(key, "the variable %s is not set", variable)
	}
	return secret
}

// rotating is a secret that a platform may replace while the server runs.
type rotating[T any] struct{ latest *atomic.Pointer[T] }

// or returns the secret as it was last read again, or else the one from the start.
func (r rotating[T]) or(first T) T {
	if r.latest == nil || r.latest.Load() == nil {
		return first
	}
	return *r.latest.Load()
}

// rereading has RereadSecrets call read, and keep its result unless it finds a mistake.
func rereading[T any](l *loader, read func(*loader) T) rotating[T] {
	r := rotating[T]{latest: new(atomic.Pointer[T])}
	l.rereads = append(l.rereads, func() Mistakes {
		again := &loader{Config: l.Config, dir: l.dir}
		if secret := read(again); len(again.mistakes) == 0 {
			r.latest.Store(&secret)
		}
		return again.mistakes
	})
	return r
}

// RereadSecrets reads again the files of client secrets, SCIM tokens and webhooks. One that has
// become unusable stays as it was.
func (c *Config) RereadSecrets() Mistakes {
	var mistakes Mistakes
	for _, reread := range c.rereads {
		mistakes = append(mistakes, reread()...)
	}
	return mistakes
}
