package layout

import (
	"encoding/base64"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// A block's label says what its YAML is. Renderers show only the first word.
const (
	// labelConfig is a config, which may leave out its url and its identity providers.
	labelConfig = "yaml"
	// labelProvider is one entry of identity_providers, without its name.
	labelProvider = "yaml provider"
	// labelHelm is values for the Helm chart, and not a config.
	labelHelm = "yaml helm"
)

func TestEveryConfigExampleLoads(t *testing.T) {
	dir := filesThatExamplesName(t)
	loaded := 0
	for _, p := range pages(t) {
		for _, b := range p.blocks {
			where := fmt.Sprint(p.name, ":", b.line)
			text := b.text
			switch b.label {
			case labelConfig:
			case labelProvider:
				text = asProvider(text)
			case labelHelm:
				continue
			default:
				if mayBeYAML(b) {
					t.Errorf("%s: label the block %q, %q or %q", where, labelConfig, labelProvider, labelHelm)
				}
				continue
			}
			loaded++
			if _, err := config.Parse([]byte(completed(text)), dir); err != nil {
				t.Errorf("%s: %v", where, err)
			}
		}
	}
	if loaded == 0 {
		t.Error("found no example, so this test has checked nothing")
	}
}

// mayBeYAML catches a misspelt label, and an example that has none.
func mayBeYAML(b block) bool {
	if b.label == "" {
		return regexp.MustCompile(`(?m)^\w+:( |$)`).MatchString(b.text)
	}
	return regexp.MustCompile(`(?i)^ya?ml`).MatchString(b.label)
}

func asProvider(entry string) string {
	return "identity_providers:\n  - name: corp\n    " + strings.ReplaceAll(entry, "\n", "\n    ") + "\n"
}

// completed adds the required keys that a fragment lacks.
func completed(text string) string {
	has := func(key string) bool { return strings.Contains("\n"+text, "\n"+key+":") }
	if !has("url") {
		text += "url: https://aws.example.com\n"
	}
	if !has("identity_providers") {
		text += "identity_providers: [{name: corp, saml: {metadata: idp.xml}}]\n"
	}
	return text
}

// filesThatExamplesName returns a folder with the files that a reader would have made.
func filesThatExamplesName(t *testing.T) string {
	const webhook = "https://hooks.example.com/rolefob"
	secret := strings.Repeat("s", 32)
	signingSecret := "whsec_" + base64.StdEncoding.EncodeToString([]byte(secret))
	dir := t.TempDir()
	for name, content := range map[string]string{
		"accounts.json": `{"Accounts": [
			{"Id": "444455556666", "Name": "payments-prod", "State": "ACTIVE"},
			{"Id": "777788889999", "Name": "payments-dev", "State": "ACTIVE"}]}`,
		"client-secret": secret,
		"scim.token":    secret,
		"corp-ca.pem":   rig.OtherKey().PEM(),
		"iam-key.pem":   rig.OtherKey().PEM(),
		"sp.pem":        rig.Key().PEM(),
		"hook.url":      webhook,
		"payments.url":  webhook,
		"siem.url":      webhook,
		"slack.url":     webhook,
		"hook.key":      signingSecret,
		"siem.key":      signingSecret,
	} {
		rig.WriteFile(t, filepath.Join(dir, name), content)
	}
	return dir
}
