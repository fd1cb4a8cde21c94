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

// threeOffersIn gives a company that many accounts, whose names have a %d, and three offers in each.
func threeOffersIn(accounts int, names string) func(*rig.Rig) {
	return func(r *rig.Rig) {
		r.Config.Limits.STSCalls = 1_000_000
		r.Config.Accounts = map[string]config.Account{}
		for i := range accounts {
			r.Config.Accounts[fmt.Sprintf("3%011d", i)] = config.Account{Name: fmt.Sprintf(names, i)}
		}
		written := *r.Offer("incident")
		written.Requests.Hook = nil
		r.Config.Helpdesk.Offers = nil
		for _, name := range []string{"admin", "data", "network"} {
			written.Name = name
			written.Role = demo.RoleARN("*", name)
			r.Config.Helpdesk.Offers = append(r.Config.Helpdesk.Offers, written)
		}
	}
}

func TestNoPagePassesAMegabyteAmongThousandsOfRequestableRoles(t *testing.T) {
	t.Parallel()
	for _, accounts := range []int{330, 3000} { // the first are about the most that the picker lists whole
		r := rig.New(t, threeOffersIn(accounts, "an-account-name-as-long-as-aws-allows-it-%04d-prod"))
		for person, path := range map[string]string{"ravi": "/", "sam": "/requests", "hana": "/helpdesk", "audrey": "/reports"} {
			if size := len(r.SignIn(person).Get(path).Want(http.StatusOK).Body); size > 1_000_000 {
				t.Errorf("with %d accounts, %s has %d bytes", accounts, path, size)
			}
		}
	}
}

// company has three offers in each account, and a request waiting in each of 100.
func company(b *testing.B, accounts int) *rig.Rig {
	r := rig.New(b, threeOffersIn(accounts, "team%d-prod"))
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
