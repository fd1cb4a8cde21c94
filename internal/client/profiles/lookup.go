package profiles

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/util/cmdline"
)

// Current is the name of the profile that AWS tools would use, if a variable gives one.
func Current() string { return cmp.Or(os.Getenv("AWS_PROFILE"), os.Getenv("AWS_DEFAULT_PROFILE")) }

func config() *awsfile.File {
	path, _ := ConfigPath()
	return Consult(path)
}

func credentials() *awsfile.File {
	path, _ := CredentialsPath()
	return Consult(path)
}

// Arguments returns those with which a profile calls rolefob, if it does.
func Arguments(profile string) []string {
	command := config().Value("profile "+profile, "credential_process")
	words := cmdline.Words(command)
	if len(words) == 0 || !strings.Contains(words[0], "rolefob") && !strings.Contains(command, awsfile.CommandWords) {
		return nil
	}
	return words[1:]
}

// RegionOf returns a profile's region, if it has one.
func RegionOf(profile string) string { return config().Value("profile "+profile, "region") }

// IsAProfilesCommand reports whether a profile of our writing calls rolefob with just these arguments.
func IsAProfilesCommand(args []string) bool {
	return slices.ContainsFunc(config().Commands(), func(command string) bool {
		words := cmdline.Words(command)
		return strings.Contains(command, awsfile.CommandWords) && slices.Equal(words[1:], args)
	})
}

// KeysExpire returns when the keys that WriteKeys put in a profile do, if it has such keys.
func KeysExpire(profile string) (time.Time, bool) {
	expiration, err := time.Parse(time.RFC3339, credentials().Value(profile, expirationKey))
	return expiration, err == nil
}

// NameOf returns the profile that gives the whole of a role, or nothing. It fails if AWS tools
// would take other credentials under that name.
func (e Editor) NameOf(role api.Role, all []api.Role) (string, error) {
	file := config()
	name := file.ProfileOfRole(e.login(), strings.Join(roleArguments(role, all), " "))
	if name == "" {
		return "", nil
	}
	if overrides := overridesOf(file, []string{name}); len(overrides) > 0 {
		return "", errors.New(overrides[0])
	}
	return name, nil
}
