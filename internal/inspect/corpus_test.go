package inspect_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/test/rig"
	"github.com/rolefob/rolefob/saml"
)

type corpusCase struct {
	Kind, Issuer, Subject string
	ResponseFile          string `json:"response_file"`
	At                    time.Time
	ACSURL                string `json:"acs_url"`
	EntityID              string `json:"entity_id"`
	Signed                []string
	Encrypted             bool
	Verifies              bool   `json:"signature_verifies"`
	SessionName           string `json:"aws_role_session_name"`
	SessionDuration       string `json:"aws_session_duration"`
	Roles                 []struct {
		Role     string `json:"role_arn"`
		Provider string `json:"principal_arn"`
	} `json:"aws_roles"`
	Metadata struct {
		Entities     []string           `json:"idp_entity_ids"`
		Certificates []*json.RawMessage `json:"signing_certs"`
		SSO          []struct{ Binding, Location string }
	}
}

// The corpus is other projects' fixtures, and is not part of this repository.
func TestRealIdentityProvidersFiles(t *testing.T) {
	files, _ := filepath.Glob(filepath.Join(os.Getenv("ROLEFOB_CORPUS"), "*", "case.json"))
	if os.Getenv("ROLEFOB_CORPUS") == "" {
		t.Skip("ROLEFOB_CORPUS names no folder of real files")
	} else if len(files) == 0 {
		t.Fatal("ROLEFOB_CORPUS has no cases")
	}
	for _, file := range files {
		dir := filepath.Dir(file)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			var c corpusCase
			rig.Must(t, json.Unmarshal([]byte(rig.ReadFile(t, file)), &c))
			metadata, _ := os.ReadFile(filepath.Join(dir, "metadata.xml"))
			if c.Kind == "metadata-only" {
				checkMetadata(t, c, metadata)
			} else {
				checkResponse(t, c, rig.ReadFile(t, filepath.Join(dir, c.ResponseFile)), metadata)
			}
		})
	}
}

func checkMetadata(t *testing.T, c corpusCase, data []byte) {
	m, err := saml.ParseMetadata(data, "")
	listed := len(c.Metadata.Certificates)
	good := len(slices.DeleteFunc(c.Metadata.Certificates, func(cert *json.RawMessage) bool { return cert == nil }))
	switch {
	case len(c.Metadata.Entities) > 1:
		rig.Contains(t, fmt.Sprint(err), append(c.Metadata.Entities, "idp_entity_id")...)
	case good == 0:
		rig.Contains(t, fmt.Sprint(err), "no usable signing certificate")
	default:
		rig.Must(t, err)
		rig.Equal(t, m.EntityID, c.Issuer)
		rig.Equal(t, len(m.Certificates), good)
		rig.Equal(t, len(m.Warnings), listed-good)
		for _, sso := range c.Metadata.SSO {
			if got, used := map[string]string{"HTTP-Redirect": m.RedirectURL,
				"HTTP-POST": m.PostURL}[sso.Binding]; used {
				rig.Equal(t, got, sso.Location)
			}
		}
	}
}

func checkResponse(t *testing.T, c corpusCase, capture string, metadata []byte) {
	got, err := inspect.Response(t.Context(), []byte(capture), inspect.Expectation{Metadata: metadata, At: c.At,
		SP: saml.ServiceProvider{ACSURL: c.ACSURL, EntityID: c.EntityID, AllowSHA1: true}})
	rig.Must(t, err)
	seconds, _ := strconv.Atoi(c.SessionDuration)
	rig.Equal(t, fmt.Sprintln(got.Issuer, got.Subject, got.SessionName, got.SessionDuration, len(got.Roles)),
		fmt.Sprintln(c.Issuer, c.Subject, c.SessionName, seconds, len(c.Roles)))
	for i, role := range c.Roles {
		rig.Equal(t, got.Roles[i].RoleARN+" "+got.Roles[i].ProviderARN, role.Role+" "+role.Provider)
	}
	rig.Equal(t, got.SignatureValid != nil, metadata != nil)
	rig.Equal(t, got.SignatureValid != nil && *got.SignatureValid, c.Verifies)
	var refusals, want []string
	for _, p := range got.Problems {
		if p.StopsSignIn {
			refusals = append(refusals, p.Code)
		}
	}
	switch {
	case c.Encrypted:
		want = []string{"encrypted"}
	case !slices.Contains(c.Signed, "assertion"):
		want = []string{"assertion_unsigned"}
	case c.Subject == "":
		want = []string{"name_id_missing"}
	}
	rig.Equal(t, refusals, want)
}
