package profiles

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/util/atomicfile"
)

// expirationKey is where prompts such as starship's look. AWS tools ignore it.
const expirationKey = "expiration"

// WriteKeys puts a session into one section of the credentials file.
func (e Editor) WriteKeys(ctx context.Context, name string, s api.Session) error {
	path, err := CredentialsPath()
	if err != nil {
		return err
	}
	if err := credfmt.Check(s); err != nil {
		return err
	}
	configPath, _ := ConfigPath()
	config := Consult(configPath)

	err = e.editAWSFile(ctx, path, false, func(f *awsfile.File) error {
		oldID := f.Value(name, "aws_access_key_id")
		oldSecret := f.Value(name, "aws_secret_access_key")

		// A profile that is new in both files needs a region to be of use.
		expiration := credfmt.Setting{Name: expirationKey, Value: s.Expiration.UTC().Format(time.RFC3339)}
		settings := append(credfmt.Profile(s), expiration)
		if oldID == "" && s.Region != "" && !hasRegion(name, f, config) {
			settings = append(settings, credfmt.Setting{Name: "region", Value: s.Region})
		}
		if err := f.SetCredentials(name, settings); err != nil {
			return err
		}

		if strings.HasPrefix(oldID, "AKIA") {
			return e.saveLongTermKey(path, name, oldID, oldSecret)
		}
		return nil
	})
	if err != nil {
		return err
	}

	e.Say("Wrote [%s] to %s. It works until %s.", name, path, s.Expiration.Local().Format("15:04"))
	if config.Value("profile "+name, "credential_process") != "" {
		e.Say("Warning: these keys shadow the credential_process of the profile %s, even after they expire.", name)
	}
	return nil
}

func hasRegion(profile string, credentials, config *awsfile.File) bool {
	return credentials.Value(profile, "region") != "" ||
		config.Value("profile "+profile, "region") != "" ||
		config.Value(profile, "region") != ""
}

// saveLongTermKey keeps a key that is about to be overwritten in a file beside
// the credentials file, since AWS never shows its secret again.
func (e Editor) saveLongTermKey(credentialsPath, profile, id, secret string) error {
	path := credentialsPath + "." + disk.FileName(id, secret)[:8] + ".saved"
	e.Say("[%s] had the long-term key %s. It is saved in %s.", profile, id, path)
	text := fmt.Sprintf("[%s]\naws_access_key_id = %s\naws_secret_access_key = %s\n", profile, id, secret)
	return atomicfile.Write(path, []byte(text))
}
