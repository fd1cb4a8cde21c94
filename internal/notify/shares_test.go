package notify_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// placeOf is how many messages the hook got before the first with the text.
func (h *hook) placeOf(text string) int {
	return slices.IndexFunc(h.got(), func(body string) bool { return strings.Contains(body, text) })
}

func TestPeopleTakeTurnsInAQueue(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		database := r.Config.Database
		h := addHook(r, "chat", "slack", "")
		r.Config.Database = database
		r.Restart()
		maxs := r.SignIn("max")
		for i := range 30 {
			maxs.Delete("requests/" + ask(maxs, fmt.Sprintf("flood-%d.", i)).ID).Want(http.StatusOK)
		}
		ask(r.SignIn("alice"), "genuine")
		r.Server.Notify(t.Context())
		rig.Equal(t, h.placeOf("genuine"), 4)
		rig.Equal(t, h.placeOf("flood-29."), 59)
		rig.Equal(t, len(h.got()), 61)
	})
}

func TestOnePersonsBreakGlassGoesFirstOnlySoOften(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "chat", "slack", "")
	ask(r.SignIn("alice"), "genuine")
	for range 12 {
		breakGlass(r)
	}
	other := api.Ask{Offer: "prod-admin", Reason: "another fire", BreakGlass: true}
	r.SignIn(r.Hire("max", 1)[0]).API("requests", other).Want(http.StatusOK)
	r.Server.Notify(t.Context())
	rig.Equal(t, h.placeOf("another fire"), 4)
	rig.Equal(t, h.placeOf("genuine"), 6)
}

func TestAMessageThatIsRefusedHoldsUpNoOther(t *testing.T) {
	r := rig.NewWorld(t)
	h := addHook(r, "chat", "slack", "")
	h.answer(func(w http.ResponseWriter, _ *http.Request) {
		if bodies := h.got(); strings.Contains(bodies[len(bodies)-1], "DROP TABLE") {
			w.WriteHeader(http.StatusForbidden)
		}
	})
	maxs := r.SignIn("max")
	maxs.API("requests", api.Ask{Offer: "prod-admin", Reason: "DROP TABLE", BreakGlass: true}).Want(http.StatusOK)
	r.Server.Notify(t.Context())
	breakGlass(r)
	ask(r.SignIn("alice"), "genuine")
	r.Server.Notify(t.Context())
	rig.Equal(t, h.placeOf("fire"), 1)
	rig.Equal(t, h.placeOf("genuine"), 2)
	rig.Equal(t, r.Count("notifications"), 1)

	h.answer(nil)
	r.Clock.Advance(time.Minute)
	r.Server.Notify(t.Context())
	rig.Equal(t, r.Count("notifications"), 0)
}

func TestAStopThatFailsIsNotifiedAndOneThatWorksIsNot(t *testing.T) {
	r := rig.NewWorld(t)
	siem := addHook(r, "siem", "json", "")
	chat := addHook(r, "chat", "slack", "")
	sam := r.SignIn("sam")
	r.SignIn("audrey").Credentials(rig.ReadOnly)
	r.Revoke(sam, api.RevocationRequest{Person: "audrey@example.com"})
	r.Hook("organizations", func(w http.ResponseWriter, _ rig.Call) bool {
		sandbox.WriteOrganizationsError(w, http.StatusBadRequest, "AccessDeniedException", "no")
		return true
	})
	r.SignIn("alice").Credentials(rig.ReadOnly)
	made := r.Revoke(sam, api.RevocationRequest{Person: "alice@example.com"})
	r.Server.Notify(t.Context())
	rig.Equal(t, siem.events(t), "revoke ok,revoke ok,stop_failed failed")
	rig.Contains(t, chat.got()[2], "alice@example.com", "/revocations/"+made.ID)
}
