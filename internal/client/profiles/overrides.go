package profiles

import (
	"fmt"
	"os"
	"slices"

	"github.com/rolefob/rolefob/internal/client/awsfile"
)

// The variables and settings that some AWS tool prefers to a profile's credential_process.
var (
	winningVariables = []string{"AWS_ACCESS_KEY_ID", "AWS_ACCESS_KEY", "AWS_WEB_IDENTITY_TOKEN_FILE"}
	winningSettings  = []string{
		"aws_access_key_id", "role_arn", "web_identity_token_file", "sso_session", "sso_start_url", "login_session",
	}
)

// Overrides describes each variable or file that would give AWS tools other
// credentials than those of this server's profiles. It quotes no secret.
func (e Editor) Overrides() []string {
	var found []string
	add := func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) }

	for _, variable := range winningVariables {
		if os.Getenv(variable) != "" {
			add("%s is set, and wins over any profile that AWS_PROFILE names. Unset it to use one.", variable)
		}
	}

	configPath, _ := ConfigPath()
	file := config()
	var ours []string
	for _, p := range file.ProfilesOf(e.login()) {
		ours = append(ours, p.Name)
	}
	for _, variable := range []string{"AWS_PROFILE", "AWS_DEFAULT_PROFILE"} {
		if name := os.Getenv(variable); name != "" && !slices.Contains(ours, name) {
			add("%s names %s, which is not one of this server's profiles in %s.", variable, name, configPath)
		}
	}
	if os.Getenv("AWS_CONFIG_FILE") != "" && len(ours) == 0 {
		add("AWS_CONFIG_FILE names %s, which has none of this server's profiles. Run `rolefob profiles`.", configPath)
	}

	return append(found, overridesOf(file, ours)...)
}

// overridesOf describes each setting that wins over the command of one of the profiles.
func overridesOf(configFile *awsfile.File, ours []string) []string {
	var found []string
	add := func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) }
	configPath, _ := ConfigPath()
	credentialsPath, _ := CredentialsPath()
	credentialsFile := credentials()
	const wins = "%s under [%s] in %s wins over rolefob. Remove it."
	for _, key := range winningSettings {
		isSetIn := configFile.SectionsWith(key)
		for _, name := range ours {
			if isSetIn["profile "+name] {
				add(wins, key, "profile "+name, configPath)
			}
		}
	}
	for _, key := range slices.Concat(winningSettings, []string{"credential_process"}) {
		isSetIn := credentialsFile.SectionsWith(key)
		for _, name := range ours {
			if isSetIn[name] {
				add(wins, key, name, credentialsPath)
			}
		}
	}
	return found
}
