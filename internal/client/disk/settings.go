package disk

import (
	"context"
	"errors"
	"os"
	"path/filepath"
)

// Settings are what the client remembers between runs.
type Settings struct {
	Server  string `json:"server"`
	Device  *bool  `json:"device,omitempty"`
	Keyring bool   `json:"keyring,omitempty"`
	// SharedStyle is the one style that earlier clients kept for all servers.
	SharedStyle ProfileStyle `json:"profiles,omitzero"`
	// Styles holds each server's own, by its address.
	Styles map[string]ProfileStyle `json:"profile_styles,omitempty"`
	// Logins has the same keys: a server's address, and after a space any second identity.
	Logins map[string]LoginSettings `json:"logins,omitempty"`
}

// LoginSettings are those of one identity at one server.
type LoginSettings struct {
	// Device is for a second identity.
	Device   *bool    `json:"device,omitempty"`
	Prefetch Prefetch `json:"prefetch,omitzero"`
}

// Prefetch is what `login --prefetch` was last given.
type Prefetch struct {
	Patterns []string `json:"patterns,omitempty"`
	Seconds  *int     `json:"duration_seconds,omitempty"`
	Scope    string   `json:"scope,omitempty"`
}

// ProfileStyle is how profiles are written. Zero fields mean the defaults.
type ProfileStyle struct {
	Template string `json:"template,omitempty"`
	Seconds  int    `json:"duration_seconds,omitempty"`
}

func settingsPath() (string, error) {
	dir, err := os.UserConfigDir()
	return filepath.Join(dir, "rolefob", "settings.json"), err
}

// LoadSettings returns the settings, empty if there are none to read.
func LoadSettings() Settings {
	path, _ := settingsPath()
	settings, _ := Read[Settings](path)
	return settings
}

// Remember changes the settings.
func Remember(change func(*Settings)) error {
	path, err := settingsPath()
	if err != nil {
		return err
	}
	return WithLock(context.Background(), path, func() error {
		settings := LoadSettings()
		change(&settings)
		return errors.Join(Write(path, settings), ForgetAnswers())
	})
}
