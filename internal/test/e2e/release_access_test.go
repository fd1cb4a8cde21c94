package e2e

import (
	"net/http"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// postAs signs someone in to an upgraded server, whose provider has the release's address.
func postAs(r *rig.Rig, name string) (*rig.Browser, *rig.Page) {
	b := r.Browser("")
	return b, b.PostResponse(r.Response(name, ""))
}

func TestAReleasesRevocationsAndRequestsHold(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		r, m := upgrade(t, dir)
		if m.isOfTheFirstRelease() {
			return
		}
		hireLee(r)
		r.AWS.PutSCP(demo.SCP, m.SCP)
		r.ApplyStops()
		sam, _ := postAs(r, "sam")
		for _, made := range []api.Revocation{m.Suspension, m.OwnStop} {
			rig.Equal(t, sam.Revocation(made).State, api.Applied)
			s := made.Sessions[0]
			issued := sandbox.Session{SessionToken: "t", Role: s.Role, Issued: s.Issued, UserID: sandboxUserID(s)}
			rig.Equal(t, issued.DeniedBy(r.AWS.SCP(demo.SCP)), true)
		}
		_, page := postAs(r, "lee")
		page.Want(http.StatusForbidden, "suspended")

		alice := m.browser(r, "alice")
		rig.Equal(t, alice.Credentials(api.Intent{Role: "prod/Elevated"}).Request, m.Window.ID)
		rig.Equal(t, rig.JSON[api.Request](alice.Get("/api/v1/requests/"+m.Pending.ID)).State, api.Pending)

		sam.Delete("revocations/" + m.Suspension.ID).Want(http.StatusOK)
		_, page = postAs(r, "lee")
		page.Want(http.StatusOK)
	})
}
