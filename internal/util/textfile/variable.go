package textfile

import (
	"errors"
	"fmt"
	"os"
	"strings"
)

const variablePrefix = "env:"

// IsVariable reports whether a path is env:NAME, which stands for the text of that variable.
func IsVariable(path string) bool { return strings.HasPrefix(path, variablePrefix) }

// readVariable never puts the text in an error, nor a name that may be a secret pasted by mistake.
func readVariable(path string, limit int64) ([]byte, error) {
	const (
		nameChars   = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_"
		longestName = 100
	)
	name := strings.TrimPrefix(path, variablePrefix)
	if name == "" || len(name) > longestName || strings.Trim(name, nameChars) != "" {
		return nil, errors.New("env: must be followed by the name of a variable, of letters, digits and _")
	}
	text, isSet := os.LookupEnv(name)
	switch {
	case !isSet:
		return nil, fmt.Errorf("the variable %s is not set", name)
	case strings.TrimSpace(text) == "":
		return nil, fmt.Errorf("the variable %s is empty", name)
	case int64(len(text)) > limit:
		return nil, fmt.Errorf("the variable %s is larger than the limit of %d KiB", name, limit>>10)
	}
	return []byte(text), nil
}
