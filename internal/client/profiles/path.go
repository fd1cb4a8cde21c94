package profiles

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
)

// CredentialsPath is where the AWS CLI looks for its credentials file.
func CredentialsPath() (string, error) {
	return awsPath("AWS_SHARED_CREDENTIALS_FILE", "credentials")
}

// ConfigPath is where it looks for its config file.
func ConfigPath() (string, error) { return awsPath("AWS_CONFIG_FILE", "config") }

// awsPath returns where the AWS CLI looks for one of its files.
func awsPath(variable, name string) (string, error) {
	path, isSet := os.LookupEnv(variable)
	if !isSet {
		path = "~/.aws/" + name
	}
	if path == "" {
		return "", fmt.Errorf("%s is set but empty, so the AWS CLI reads no %s file; unset it", variable, name)
	}
	path, err := expandHome(expandVariables(path, runtime.GOOS == "windows"))
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

// expandVariables leaves a variable that is not set as it is written, as Python does.
func expandVariables(path string, onWindows bool) string {
	pattern := `\$\w+|\$\{[^}]*\}`
	if onWindows {
		pattern += `|%[^%]+%`
	}
	return regexp.MustCompile(pattern).ReplaceAllStringFunc(path, func(written string) string {
		if value, ok := os.LookupEnv(strings.Trim(written, "${}%")); ok {
			return value
		}
		return written
	})
}

// expandHome replaces a leading ~ or ~name.
func expandHome(path string) (string, error) {
	first, rest, _ := strings.Cut(filepath.ToSlash(path), "/")
	name, hasTilde := strings.CutPrefix(first, "~")
	if !hasTilde {
		return path, nil
	}
	if name == "" {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	owner, err := user.Lookup(name)
	if err != nil {
		return "", fmt.Errorf("finding %s: %w; give the file's full path", path, err)
	}
	return filepath.Join(owner.HomeDir, rest), nil
}
