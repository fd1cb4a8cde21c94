package run

import (
	"os"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/profiles"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// keyVariables would win over the container endpoint, or make its credentials
// look expired.
var keyVariables = []string{
	"AWS_ACCESS_KEY_ID",
	"AWS_SECRET_ACCESS_KEY",
	"AWS_SESSION_TOKEN",
	"AWS_CREDENTIAL_EXPIRATION",
	"AWS_CREDENTIAL_FILE",
	"AWS_PROFILE",
}

// identitySettings each give a profile an identity of its own.
var identitySettings = []string{
	"aws_access_key_id",
	"credential_process",
	"credential_source",
	"login_session",
	"role_arn",
	"sso_account_id",
	"sso_session",
	"sso_start_url",
	"web_identity_token_file",
}

// sharedFile is a file that SDKs read before they try the container endpoint.
type sharedFile struct {
	// variable moves the file.
	variable string
	path     string
}

// keylessEnviron returns an environment with the session's region, in which an SDK
// finds no credentials before it reaches the container endpoint.
func keylessEnviron(s api.Session, say termtext.Say) []string {
	env := slices.DeleteFunc(Environ(os.Environ(), s), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains(keyVariables, strings.ToUpper(name))
	})

	for _, file := range sharedFiles() {
		if !hasDefaultIdentity(file.path) {
			continue
		}
		say("The default credentials in %s would win over --refresh, so that file is hidden from the command.",
			file.path)
		env = append(env, file.variable+"="+os.DevNull) // os/exec keeps a name's last value
	}
	return env
}

func sharedFiles() []sharedFile {
	// A path that cannot be found here cannot be found by an SDK either.
	credentials, _ := profiles.CredentialsPath()
	config, _ := profiles.ConfigPath()
	files := []sharedFile{
		{variable: "AWS_SHARED_CREDENTIALS_FILE", path: credentials},
		{variable: "AWS_CONFIG_FILE", path: config},
	}

	boto := []string{"/etc/boto.cfg"}
	if home, err := os.UserHomeDir(); err == nil {
		boto = append(boto, home+"/.boto")
	}
	if path := os.Getenv("BOTO_CONFIG"); path != "" {
		boto = []string{path}
	}
	for _, path := range boto {
		files = append(files, sharedFile{variable: "BOTO_CONFIG", path: path})
	}
	return files
}

func hasDefaultIdentity(path string) bool {
	f := profiles.Consult(path)
	for _, section := range []string{"default", "profile default", "Credentials"} {
		if slices.ContainsFunc(identitySettings, func(key string) bool { return f.Value(section, key) != "" }) {
			return true
		}
	}
	return false
}
