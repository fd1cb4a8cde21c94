package iam_test

import (
	"flag"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestMain(m *testing.M) {
	_, _ = flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true") // a command line can still override them
	rig.Main(m)
}

// near draws a number at one of the boundaries, or next to it.
func near(t *rapid.T, boundaries ...int) int {
	return max(0, rapid.SampledFrom(boundaries).Draw(t, "boundary")+rapid.IntRange(-1, 1).Draw(t, "offset"))
}

// text draws a value of a length near a boundary, sometimes with one odd character.
func text(t *rapid.T, boundaries ...int) string {
	runes := []rune(strings.Repeat("7", max(1, near(t, boundaries...))))
	if rapid.Bool().Draw(t, "odd") {
		runes[len(runes)/2] = rapid.SampledFrom([]rune("a_+=,.@-:/ \n#é山")).Draw(t, "character")
	}
	return string(runes)
}

// The stand-in STS was written apart from this package, so the two agreeing is evidence.
func TestLimitsAgreeWithSTS(t *testing.T) {
	aws := sandbox.NewAWS(time.Now)
	type pair = func(*rapid.T, *iam.Params, url.Values)
	scalar := func(name string, field func(*iam.Params) *string, boundaries ...int) pair {
		return func(t *rapid.T, p *iam.Params, form url.Values) {
			*field(p) = text(t, boundaries...)
			form.Set(name, *field(p))
		}
	}
	for name, draw := range map[string]pair{
		"session name":    scalar("RoleSessionName", func(p *iam.Params) *string { return &p.SessionName }, 2, 64),
		"federated name":  scalar("Name", func(p *iam.Params) *string { return &p.FederatedName }, 2, 32),
		"external ID":     scalar("ExternalId", func(p *iam.Params) *string { return &p.ExternalID }, 2, 1224),
		"source identity": scalar("SourceIdentity", func(p *iam.Params) *string { return &p.SourceIdentity }, 2, 64),
		"MFA serial":      scalar("SerialNumber", func(p *iam.Params) *string { return &p.MFASerial }, 9, 256),
		"MFA code":        scalar("TokenCode", func(p *iam.Params) *string { return &p.MFACode }, 6),
		"duration": func(t *rapid.T, p *iam.Params, form url.Values) {
			if rapid.Bool().Draw(t, "federation") {
				p.FederatedName, form["Action"], form["Name"] = "ab", []string{"GetFederationToken"}, []string{"ab"}
			}
			p.Seconds = new(near(t, 0, 900, 43200, 129600))
			form.Set("DurationSeconds", strconv.Itoa(*p.Seconds))
		},
		"tags": func(t *rapid.T, p *iam.Params, form url.Values) {
			p.Tags = []iam.Tag{{Key: text(t, 1, 128), Value: text(t, 1, 256)}}
			for i := range near(t, 0, 49) {
				p.Tags = append(p.Tags, iam.Tag{Key: fmt.Sprint("k", i)})
			}
			if rapid.Bool().Draw(t, "K0") {
				p.Tags[0].Key = "K0"
			}
			for i, tag := range p.Tags {
				form.Set(fmt.Sprintf("Tags.member.%d.Key", i+1), tag.Key)
				form.Set(fmt.Sprintf("Tags.member.%d.Value", i+1), tag.Value)
			}
			p.TransitiveKeys = []string{rapid.SampledFrom([]string{p.Tags[0].Key, "K1"}).Draw(t, "transitive")}
			form.Set("TransitiveTagKeys.member.1", p.TransitiveKeys[0])
		},
		"scope": func(t *rapid.T, p *iam.Params, form url.Values) {
			const arn, shell = "arn:aws:iam::aws:policy/P", `{"Statement":""}`
			for i := range near(t, 0, 10) {
				p.Scope.PolicyARNs = append(p.Scope.PolicyARNs, arn)
				form.Set(fmt.Sprintf("PolicyArns.member.%d.arn", i+1), arn)
			}
			last := rapid.SampledFrom([]string{"a", "ÿ", "Ā"}).Draw(t, "last")
			p.Scope.Policy = `{"Statement":"` +
				strings.Repeat("é", near(t, 2047)-len(shell)-len(arn)*len(p.Scope.PolicyARNs)) + last + `"}`
			form.Set("Policy", p.Scope.Policy)
		},
		"contexts": func(t *rapid.T, p *iam.Params, form url.Values) {
			c := iam.Context{ProviderARN: text(t, 20, 2048), ContextAssertion: text(t, 4, 2048)}
			for i := range near(t, 2, 5) {
				p.Contexts = append(p.Contexts, c)
				form.Set(fmt.Sprintf("ProvidedContexts.member.%d.ProviderArn", i+1), c.ProviderARN)
				form.Set(fmt.Sprintf("ProvidedContexts.member.%d.ContextAssertion", i+1), c.ContextAssertion)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			seen := map[bool]bool{}
			rapid.Check(t, func(t *rapid.T) {
				var p iam.Params
				form := url.Values{"Action": {"AssumeRole"}, "Version": {"2011-06-15"},
					"RoleArn": {"arn:aws:iam::111122223333:role/A"}, "RoleSessionName": {"ab"}}
				draw(t, &p, form)
				w := httptest.NewRecorder()
				aws.STS(w, httptest.NewRequestWithContext(t.Context(),
					http.MethodPost, "/", strings.NewReader(form.Encode())))
				// Valid parameters get as far as the missing signature.
				valid := w.Code == http.StatusForbidden
				if seen[valid] = true; valid != (len(p.Check()) == 0) {
					t.Fatalf("we say %v, and STS says %s", p.Check(), w.Body)
				}
			})
			if len(seen) != 2 {
				t.Errorf("only one side of the boundary was drawn: %v", seen)
			}
		})
	}
}

func TestAnyTextCanBeMadeANameOrATagValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := strings.Repeat(rapid.String().Draw(t, "text"), rapid.IntRange(1, 40).Draw(t, "times"))
		p := iam.Params{SessionName: iam.Name(s), FederatedName: iam.FitName(s, iam.MaxFederatedName),
			Tags: []iam.Tag{{Key: "k", Value: iam.TagValue(s)}}}
		if p.SessionName == "" || iam.Name(s+"é") == iam.Name(s+"è") || len(p.Check()) > 0 {
			t.Fatalf("%+v: %v", p, p.Check())
		}
	})
}
