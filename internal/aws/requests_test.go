package aws_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/test/rig"
)

const durationExceeds = "The requested DurationSeconds exceeds the MaxSessionDuration set for this role."

func TestOnlyARefusalOfTheDurationIsTriedAgainShorter(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	for _, c := range []struct {
		code, message string
		sent          []string
	}{
		{"ValidationError", durationExceeds, []string{"10800", "7200", "3600"}},
		{"ValidationError", "1 validation error detected", []string{"10800"}},
		{"SomethingNew", durationExceeds, []string{"10800"}},
	} {
		before := len(r.Calls("sts"))
		r.FailSTS(http.StatusBadRequest, c.code, c.message)
		intent := api.Intent{Role: rig.ReadOnly.Role, DurationSeconds: new(10800)}
		b.API("credentials", intent).Problem(http.StatusBadRequest, problem.AWSRefused)

		var sent []string
		for _, call := range r.Calls("sts")[before:] {
			sent = append(sent, call.Get("DurationSeconds"))
		}
		rig.Equal(t, sent, c.sent)
	}
}

func TestACallWithAnMFACodeIsNotTriedAgainShorter(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Offer("emergency").MaxDuration = 2 * time.Hour })
	r.FailSTS(http.StatusBadRequest, "ValidationError", durationExceeds)
	request := rig.GrantRequest("emergency", "sso")
	request.DurationSeconds = new(7200)
	request.MFACode = "123456"
	r.SignIn("hana").API("grants", request).Problem(http.StatusBadRequest, problem.AWSRefused, "shorter")
	rig.Equal(t, len(r.Calls("sts")), 1)
}

func TestAHopWhoseTagsTogetherAreTooManyIsNotSent(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) {
		r.Offer("read-logs").Role = demo.RoleARN(demo.Staging, "Deploy")
		for i := range 48 { // with the chain's own tag, and a grant's two
			r.Config.Chains[0].Tags[fmt.Sprint("k", i)] = ""
		}
	})
	r.Person("alice").Groups = []string{"helpdesk"}
	refusal := r.SignIn("alice").API("grants", rig.GrantRequest("read-logs", "code"))
	refusal.Problem(http.StatusBadRequest, problem.InvalidRequest, "51 tags")
	rig.Equal(t, r.LastSTS().Get("Action"), "AssumeRoleWithSAML")
}

func TestADestinationThatIsNoURLIsRefused(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	intent := api.Intent{Role: rig.ReadOnly.Role, Destination: "/s3/%zz"}
	r.SignIn("alice").API("console", intent).Problem(http.StatusBadRequest, problem.InvalidRequest, "must be a path")
	rig.Equal(t, len(r.Calls("sts")), 0)
}
