package requests_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// company has three offers in each account, and a request waiting in each of 100.
func company(b *testing.B, accounts int) *rig.Rig {
	r := rig.New(b, func(r *rig.Rig) {
		r.Config.Limits.STSCalls = 1_000_000
		r.Config.Accounts = map[string]config.Account{}
		for i := range accounts {
			r.Config.Accounts[fmt.Sprintf("3%011d", i)] = config.Account{Name: fmt.Sprintf("team%d-prod", i)}
		}
		written := *r.Offer("incident")
		written.Requests.Hook = nil
		r.Config.Helpdesk.Offers = nil
		for _, name := range []string{"admin", "data", "network"} {
			written.Name = name
			written.Role = demo.RoleARN("*", name)
			r.Config.Helpdesk.Offers = append(r.Config.Helpdesk.Offers, written)
		}
	})
	for i, name := range r.Hire("ravi", 100) {
		ask(r.SignIn(name), api.Ask{Offer: "admin", Account: fmt.Sprintf("team%d-prod", i), Reason: "INC-1"})
	}
	return r
}

// BenchmarkManyRequestableRoles reports how many times as long each step takes with 9,000 as with 900.
func BenchmarkManyRequestableRoles(b *testing.B) {
	rigs := []*rig.Rig{company(b, 300), company(b, 3000)}
	page := func(path string) func(*rig.Browser) *rig.Page {
		return func(browser *rig.Browser) *rig.Page { return browser.Get(path) }
	}
	for _, step := range []struct {
		name, person string
		do           func(*rig.Browser) *rig.Page
	}{
		{name: "picker", person: "ravi", do: page("/")},
		{name: "filter", person: "ravi", do: page("/?q=team17-+data")},
		{name: "form", person: "ravi", do: page("/requests?offer=data&account=team17-prod")},
		{name: "inbox", person: "sam", do: page("/requests")},
		{name: "ask", person: "ravi", do: func(browser *rig.Browser) *rig.Page {
			made := ask(browser, api.Ask{Offer: "data", Account: "team17-prod", Reason: "INC-2"})
			return browser.Delete("requests/" + made.ID)
		}},
	} {
		const rounds = 31
		browsers := []*rig.Browser{rigs[0].SignIn(step.person), rigs[1].SignIn(step.person)}
		var times [2][]float64
		largest := 0
		for round := range 2 * rounds {
			start := time.Now()
			reply := step.do(browsers[round%2])
			times[round%2] = append(times[round%2], time.Since(start).Seconds()*1000)
			rig.Equal(b, reply.Status, http.StatusOK)
			largest = max(largest, len(reply.Body))
		}
		slices.Sort(times[0])
		slices.Sort(times[1])
		b.ReportMetric(times[1][rounds/2], step.name+"-ms")
		b.ReportMetric(times[1][rounds/2]/times[0][rounds/2], "x-"+step.name)
		b.ReportMetric(float64(largest)/1000, step.name+"-kB")
	}
}
