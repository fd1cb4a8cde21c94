package requests_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestDecisionsThatRaceHaveOneOutcome(t *testing.T) {
	rig.OnBothDatabases(t, func(t *testing.T, r *rig.Rig) {
		r.Person("audrey").Groups = []string{"helpdesk"}
		alice := r.SignIn("alice")
		approvers := []*rig.Browser{r.SignIn("hana"), r.SignIn("audrey")}
		for round := range 10 {
			made := ask(alice, asking(time.Hour))
			outcomes := rig.Race(5, func(i int) string {
				var page *rig.Page
				switch turn := (i + round) % 5; turn {
				case 0, 1:
					page = approving(approvers[turn], made)
				case 2, 3:
					page = denying(approvers[turn-2], made)
				default:
					page = alice.Delete("requests/" + made.ID)
				}
				return fmt.Sprint(page.Status)
			})

			// A withdrawal that comes after the approval ends its window.
			after := current(alice, made)
			want := map[string]int{"200": 1, "410": 4}
			if len(after.Approvers) == 1 {
				want = map[string]int{"200": 2, "410": 3}
			}
			rig.Equal(t, outcomes, want)
			rig.Equal(t, after.State == api.Ended || after.State == api.Denied && len(after.Approvers) == 0, true)
		}
	})
}

func TestASessionDoesNotSlipPastTheEndOfItsWindow(t *testing.T) {
	rig.OnBothDatabases(t, func(_ *testing.T, r *rig.Rig) {
		alice := r.SignIn("alice")
		made := window(r, time.Hour)
		end := sync.OnceFunc(func() { alice.Delete("requests/" + made.ID) })
		r.Hook("sts", func(http.ResponseWriter, rig.Call) bool {
			end()
			return false
		})
		wantNoWindow(alice, "has just closed")
	})
}

// model is what one request should be, by the rules alone.
type model struct {
	api.Request
	approvers  []string
	closed     bool
	start, end time.Time
}

func (m *model) isPending(now time.Time) bool {
	isInTime := m.Start.IsZero() || now.Before(m.Start.Add(m.duration()))
	return !m.closed && m.end.IsZero() && now.Before(m.Created.Add(4*time.Hour)) && isInTime
}

func (m *model) duration() time.Duration { return time.Duration(m.DurationSeconds) * time.Second }

// mayBeApprovedBy knows who is in which group: see inEveryAccount.
func (m *model) mayBeApprovedBy(name string) bool {
	isApprover := name == "hana" || name == "max" || name == "audrey" && m.AccountID == demo.Prod
	return isApprover && name+"@example.com" != m.Requester && !slices.Contains(m.approvers, name)
}

func (m *model) isOpen(now time.Time) bool {
	return !m.closed && !now.Before(m.start) && now.Before(m.end)
}

// game plays random moves against the server and the model together.
type game struct {
	*rig.Rig
	random   *rand.Rand
	models   []*model
	browsers map[string]*rig.Browser
	sessions int
}

func (g *game) as(name string) *rig.Browser {
	if g.browsers[name] == nil {
		g.browsers[name] = g.SignIn(name)
	}
	return g.browsers[name]
}

func (g *game) pick(names ...string) string { return names[g.random.IntN(len(names))] }

func (g *game) move() {
	switch move := g.random.IntN(20); {
	case move < 2 || len(g.models) == 0:
		in := asking(time.Duration(1+g.random.IntN(90)) * time.Minute)
		in.Account = g.pick("prod", "prod", "staging", "dev")
		if move == 0 {
			in.Start = g.Clock.Now().Add(20 * time.Minute)
		}
		if page := g.as(g.pick("alice", "max")).API("requests", in); page.Status == http.StatusOK {
			rig.Equal(g.T, in.Account != "dev", true)
			g.models = append(g.models, &model{Request: rig.JSON[api.Request](page)})
		}
	case move < 3:
		g.extend(g.recent())
	case move < 10:
		g.approve(g.recent(), g.pick("alice", "max", "hana", "audrey"))
	case move < 11:
		g.close(g.recent())
	case move < 13:
		g.Clock.Advance(time.Duration(g.random.IntN(40)) * time.Minute)
		clear(g.browsers)
	default:
		g.getSession(g.pick("alice", "max", "max", "alice", "hana"), g.pick(demo.Prod, demo.Prod, demo.Staging, demo.Dev))
	}
}

func (g *game) recent() *model { return g.models[max(0, len(g.models)-1-g.random.IntN(2))] }

func (g *game) approve(m *model, name string) {
	now := g.Clock.Now()
	counts := m.isPending(now) && m.mayBeApprovedBy(name)
	rig.Equal(g.T, approving(g.as(name), m.Request).Status == http.StatusOK, counts)
	if counts {
		m.approvers = append(m.approvers, name)
	}
	if counts && len(m.approvers) == 2 {
		m.start = slices.MaxFunc([]time.Time{now, m.Start}, time.Time.Compare)
		m.end = cmp.Or(m.Start, now).Add(m.duration())
	}
}

func (g *game) extend(m *model) {
	name, _, _ := strings.Cut(m.Requester, "@")
	if page := extending(g.as(name), m.Request, 30*time.Minute); page.Status == http.StatusOK {
		next := &model{Request: rig.JSON[api.Request](page)}
		rig.Equal(g.T, !m.closed && next.Start.Equal(m.end), true)
		g.models = append(g.models, next)
	}
}

func (g *game) close(m *model) {
	page := g.as("sam").Delete("requests/" + m.ID)
	if m.isPending(g.Clock.Now()) && page.Status != http.StatusOK {
		g.T.Fatal(page.Body)
	}
	m.closed = true
	for _, later := range g.models { // each comes after the one that it extends
		extendsOneClosed := func(other *model) bool { return other.closed && other.ID == later.Extends }
		later.closed = later.closed || page.Status == http.StatusOK && slices.ContainsFunc(g.models, extendsOneClosed)
	}
}

func (g *game) getSession(name, account string) {
	isTheirs := func(m *model) bool {
		return m.Requester == name+"@example.com" && m.AccountID == account && m.isOpen(g.Clock.Now())
	}
	page := g.as(name).API("credentials", api.Intent{Role: account + "/Elevated"})
	rig.Equal(g.T, page.Status == http.StatusOK, slices.ContainsFunc(g.models, isTheirs))
	if page.Status != http.StatusOK {
		return
	}
	g.sessions++
	session := rig.JSON[api.Session](page)
	m := g.models[slices.IndexFunc(g.models, func(m *model) bool { return m.ID == session.Request })]
	rig.Equal(g.T, isTheirs(m) && !session.Expiration.After(m.end), true)
	rig.Equal(g.T, g.LastSTS().Get("RoleArn"), demo.RoleARN(m.AccountID, "Elevated"))
	rig.Contains(g.T, g.LastSTS().Get("Policy"), m.end.UTC().Format(time.RFC3339))
}

// inEveryAccount has AWS admit the server in three accounts, of which the offer is for two.
func inEveryAccount(r *rig.Rig) {
	offer := offerOf(r)
	offer.Role = demo.RoleARN("*", "Elevated")
	offer.Accounts = []string{"prod", "staging"}
	offer.Requests.Approvals = new(2)
	offer.Requests.Approvers = []string{"helpdesk", "owners-{account_id}"}
	r.Person("audrey").Groups = []string{"owners-" + demo.Prod}
	r.Person("max").Groups = []string{"engineering", "helpdesk"}
	r.Person("max").Roles = nil
	for _, account := range []string{demo.Staging, demo.Dev} {
		r.AWS.PutRole(demo.RoleARN(account, "Elevated"), demo.Trust("AWS", demo.ServerUser, "sts:AssumeRole", "{}"), time.Hour)
	}
}

func TestNoSessionComesWithoutEnoughApprovalsOrOutsideItsWindow(t *testing.T) {
	t.Parallel()
	for seed := range uint64(3) {
		r := rig.New(t, inEveryAccount)
		random := rand.New(rand.NewPCG(seed, 0)) //nolint:gosec // seeded, so that a failure repeats
		g := &game{Rig: r, random: random, browsers: map[string]*rig.Browser{}}
		for range 200 {
			g.move()
		}
		if g.sessions == 0 {
			t.Errorf("seed %d reached no session", seed)
		}
	}
}
