package access_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// hostile is an engineer who is on call and an operator, and uses every route that they may.
type hostile struct {
	r      *rig.Rig
	name   string
	random *rand.Rand
	b      *rig.Browser
	roles  []api.Role
	// victims are other people's names, and keys the hostile's own.
	victims []string
	keys    []string
	// keepsLogin rules out ending all their access, which frees the room that their other stops took.
	keepsLogin bool
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func (h *hostile) revoke(request api.RevocationRequest) {
	request.Reason = "because"
	h.b.API("revocations", request)
}

// getAndStop is what takes up most room, so it is done most.
func (h *hostile) getAndStop() {
	h.r.Clock.Advance(time.Second)
	if page := h.b.API("credentials", api.Intent{Role: pick(h.random, h.roles).RoleARN}); page.Status == http.StatusOK {
		key := rig.JSON[api.Session](page).AccessKeyID
		h.keys = append(h.keys, key)
		h.revoke(api.RevocationRequest{AccessKeyID: key})
	}
}

func (h *hostile) breakGlassAndEnd() {
	if page := h.b.API("requests", api.Ask{Offer: "prod-admin", Reason: "x", BreakGlass: true}); page.Status == http.StatusOK {
		h.b.API("credentials", rig.Elevated)
		h.b.Delete("requests/" + rig.JSON[api.Request](page).ID)
	}
}

func (h *hostile) grantAndStop() {
	request := rig.GrantRequest(pick(h.random, []string{"fix-staging", "fetch-report"}), "code")
	request.Recipient = pick(h.random, h.victims)
	if page := h.b.API("grants", request); page.Status == http.StatusOK {
		g := rig.JSON[api.Grant](page)
		h.r.Browser("").API("claims", rig.ClaimOf(g))
		h.revoke(api.RevocationRequest{Grant: g.ID})
	}
}

func (h *hostile) endAllAndReturn() {
	if !h.keepsLogin {
		h.revoke(api.RevocationRequest{Person: h.b.Login})
	}
	h.b = h.r.Browser(h.name)
	h.b.Get("/login?idp=corp")
}

func (h *hostile) act() {
	pick(h.random, []func(){
		h.getAndStop, h.getAndStop, h.getAndStop, h.getAndStop, h.getAndStop, h.getAndStop,
		h.breakGlassAndEnd,
		h.grantAndStop,
		func() { h.revoke(api.RevocationRequest{AccessKeyID: pick(h.random, h.keys)}) },
		func() { h.revoke(api.RevocationRequest{Person: pick(h.random, h.victims)}) },
		func() { h.b.Delete("revocations/" + pick(h.random, h.keys)) },
		h.endAllAndReturn,
	})()
}

func TestWhateverOnePersonDoesAnAdminsRevocationsAreAppliedAndShown(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		r.Person("max").Groups = append(r.Person("max").Groups, "helpdesk")
		r.Person("max").Roles = r.Person("max").Roles[:20]
		for seed := range uint64(2) {
			t.Log("seed", seed)
			revokeBesideAHostile(t, r, seed)
		}
	})
}

func revokeBesideAHostile(t *testing.T, r *rig.Rig, seed uint64) {
	names := slices.Concat(r.Hire("alice", 3), r.Hire("audrey", 3))
	name := r.Hire("max", 1)[0]
	bystander := r.SignIn("alice").Credentials(api.Intent{Role: "dev/Developer"})
	var victims []string
	for _, victim := range names {
		victims = append(victims, r.Person(victim).Login)
	}

	owner := r.SignIn(name)
	filling := stopKeys(r, owner, owner, api.Intent{Role: "analytics-dev/Developer"}, 45)
	rig.Equal(t, owner.Revocation(filling[44]).State, api.Failed)

	// Both hands are ready before either acts, since one may end the other's login.
	var hands []*hostile
	for hand := range uint64(2) {
		random := rand.New(rand.NewPCG(seed, hand)) //nolint:gosec // seeded, so that each hand's acts repeat
		h := &hostile{r: r, name: name, random: random, b: r.SignIn(name), victims: victims, keys: []string{"none"}}
		h.keepsLogin = seed%2 == 0
		h.roles = rig.JSON[api.Roles](h.b.Get("/api/v1/roles")).Roles
		hands = append(hands, h)
	}

	var acts atomic.Int64
	var isOver atomic.Bool
	var acting sync.WaitGroup
	defer acting.Wait()
	defer isOver.Store(true)
	for _, h := range hands {
		acting.Go(func() {
			for !isOver.Load() {
				h.act()
				acts.Add(1)
			}
		})
	}

	random := rand.New(rand.NewPCG(seed, 2)) //nolint:gosec // as above
	var made []api.Revocation
	var sessions []api.Session
	for i, victim := range names {
		rig.Await(t, "the hostile", func() bool { return acts.Load() > int64(20*(i+1)) })
		session := r.SignIn(victim).Credentials(rig.ReadOnly)
		request := pick(random, []api.RevocationRequest{{Person: victims[i]}, {Person: victims[i], Suspend: true}, ofKey(session)})
		made = append(made, r.Revoke(r.SignIn("sam"), request))
		sessions = append(sessions, session)
		rig.Equal(t, slices.Contains(r.Working(sessions...), true), false)
	}

	sam := r.SignIn("sam")
	for _, revocation := range made {
		rig.Equal(t, sam.Revocation(revocation).State, api.Applied)
		sam.Get("/access?q="+revocation.ID).Want(http.StatusOK, fmt.Sprintf(`href="/revocations/%s"`, revocation.ID))
	}
	rig.Equal(t, r.Working(bystander), []bool{true})
}
