package broker_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// hoursSent asks for a role whose maximum is four hours. It returns the durations
// that STS was sent, and the session's notes.
func hoursSent(r *rig.Rig, b *rig.Browser, hours int) (sent []int, notes string) {
	before := len(r.Calls("sts"))
	session := b.Credentials(api.Intent{Role: rig.ReadOnly.Role, DurationSeconds: new(hours * 3600)})
	for _, call := range r.Calls("sts")[before:] {
		seconds, _ := strconv.Atoi(call.Get("DurationSeconds"))
		sent = append(sent, seconds/3600)
	}
	return sent, strings.Join(session.Notes, " ")
}

func refuseOver(r *rig.Rig, hours int, limit string) {
	r.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		if seconds, _ := strconv.Atoi(call.Get("DurationSeconds")); seconds <= hours*3600 {
			return false
		}
		sandbox.WriteError(w, http.StatusBadRequest, "ValidationError", "The requested DurationSeconds exceeds "+limit)
		return true
	})
}

func TestARolesMaximumIsLearntOnceAndFollowsChanges(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	expect := func(hours int, want ...int) string {
		t.Helper()
		sent, notes := hoursSent(r, b, hours)
		rig.Equal(t, sent, want)
		return notes
	}
	expect(12, 12, 10, 8, 6, 4)

	replica, err := server.New(t.Context(), r.Config, r.Options)
	rig.Must(t, err)
	t.Cleanup(func() { replica.Close() })
	r.Serve(replica.Handler)
	rig.Contains(t, expect(12, 4), "12 hours is more than", "shortened to 4 hours")
	rig.Equal(t, expect(2, 2), "")
	expect(5, 5, 4) // five hours had not been refused yet
	expect(5, 4)

	refuseOver(r, 2, "the MaxSessionDuration set for this role.")
	expect(12, 4, 3, 2)
	r.Serve(r.Server.Handler)
	expect(12, 2)

	r.Hook("sts", nil)
	r.Clock.Advance(6*time.Hour - time.Second)
	b = r.SignIn("alice")
	expect(4, 2)
	r.Clock.Advance(time.Second)
	rig.Equal(t, expect(4, 4), "")
}

func TestALimitThatIsNotTheRolesIsNotLearnt(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	refuseOver(r, 1, "the 1 hour session limit for roles assumed by role chaining.")
	sent, note := hoursSent(r, b, 3)
	rig.Equal(t, sent, []int{3, 2, 1})
	rig.Contains(t, note, "as on ECS or EKS", "3 hours was shortened to 1 hour")

	r.Hook("sts", nil)
	sent, _ = hoursSent(r, b, 3)
	rig.Equal(t, sent, []int{3})
}
