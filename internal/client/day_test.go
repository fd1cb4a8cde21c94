package client

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// desk is Alice's terminal and browser, on the rig's clock.
type desk struct {
	*rig.Rig
	client  *Client
	browser *rig.Browser
	tabs    int
}

var (
	fiveRoles   = []string{"A", "B", "C", "D", "E"}
	signInLinks = regexp.MustCompile(`http\S+authorize\S+`)
)

func newDesk(t *testing.T, longestSession time.Duration) *desk {
	for _, variable := range rig.ScratchEnv(t) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv(name, value)
	}
	t.Setenv("BROWSER", rig.Program(t, "true"))
	r := rig.New(t, rig.OnlySAML)
	r.Person("alice").Roles = nil
	for _, name := range fiveRoles {
		r.Person("alice").Roles = append(r.Person("alice").Roles, r.SAMLRole(demo.Dev, name, longestSession))
	}
	r.Serve(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		w.Header().Set("Date", r.Clock.Now().UTC().Format(http.TimeFormat))
		r.Server.Handler.ServeHTTP(w, req)
	}))

	d := &desk{Rig: r, browser: r.Browser("alice")}
	var err error
	d.client, err = New(r.URL, "", d)
	rig.Must(t, err)
	d.client.Device = new(false)
	d.client.Now = r.Clock.Now
	d.client.StartRenewal = func(isNewLogin bool) error { return d.client.Renew(t.Context(), isNewLogin) }
	return d
}

// Write takes the client's messages, and opens a tab for each link.
func (d *desk) Write(message []byte) (int, error) {
	if link := signInLinks.Find(message); link != nil {
		d.tabs++
		if page := d.browser.Get(string(link)); strings.Contains(page.Body, ">Approve<") {
			page.Submit(nil)
		}
	}
	return len(message), nil
}

// workADay uses the five roles in turn, one each seven minutes, from 9:00 until 16:45. It
// returns how many tabs that took, and leaves the clock at 9:00 on the next day.
func (d *desk) workADay(seconds *int) int {
	before, morning := d.tabs, d.Clock.Now()
	for i := 0; d.Clock.Now().Sub(morning) < 7*time.Hour+45*time.Minute; i++ {
		in := api.Intent{Role: "dev/" + fiveRoles[i%len(fiveRoles)], DurationSeconds: seconds}
		s, err := d.client.Session(d.T.Context(), in, Freshness{MinRemaining: DefaultMinRemaining})
		rig.Must(d.T, err)
		rig.Equal(d.T, d.Working(s), []bool{true})
		d.Clock.Advance(7 * time.Minute)
	}
	d.Clock.Advance(morning.Add(24 * time.Hour).Sub(d.Clock.Now()))
	return d.tabs - before
}

// The counts are in docs/performance.md. On the first day, each role's first use takes a tab.
func TestTheTabsOfAWorkingDay(t *testing.T) {
	for name, c := range map[string]struct {
		session      time.Duration
		renewsNone   bool
		first, later int
	}{
		"one hour, each role by itself": {session: time.Hour, renewsNone: true, first: 35, later: 35},
		"one hour":                      {session: time.Hour, first: 13, later: 12},
		"eight hours":                   {session: 8 * time.Hour, first: 5, later: 1},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t, c.session)
			if c.renewsNone {
				d.client.StartRenewal = nil
			}
			seconds := new(int(c.session.Seconds()))
			rig.Equal(t, d.workADay(seconds), c.first)
			rig.Equal(t, d.workADay(seconds), c.later)
		})
	}
}

func TestARememberedPrefetchSavesTheTabOfEachFirstUse(t *testing.T) {
	for session, tabs := range map[time.Duration]int{time.Hour: 9, 8 * time.Hour: 1} {
		d := newDesk(t, session)
		rig.Must(t, d.client.RememberPrefetch([]string{"dev/*"}, api.Intent{DurationSeconds: new(int(session.Seconds()))}))
		rig.Equal(t, d.workADay(nil), tabs)
		rig.Equal(t, d.workADay(nil), tabs)
	}
}

func TestNothingThatNeedsAStepUpOrWasLastUsedLongAgoIsRenewed(t *testing.T) {
	d := newDesk(t, time.Hour)
	d.Config.Roles = append(d.Config.Roles, config.Rule{Match: "*/B", RequireStepUp: true})
	get := func(role string) int {
		before := len(d.Calls("sts"))
		_, err := d.client.Session(t.Context(), api.Intent{Role: role}, Freshness{})
		rig.Must(t, err)
		return len(d.Calls("sts")) - before
	}
	get("dev/A")
	get("dev/B")
	d.Clock.Advance(2 * time.Hour)
	rig.Equal(t, get("dev/C"), 2)
	d.Clock.Advance(26 * time.Hour)
	rig.Equal(t, get("dev/D"), 1)
}

func TestStatusSaysHowLongerSessionsWouldSaveTabs(t *testing.T) {
	for _, c := range []struct {
		longest time.Duration
		asked   *int
		says    string
	}{
		{longest: 8 * time.Hour, says: "profiles --duration 8h"},
		{longest: time.Hour, asked: new(8 * 3600), says: "raise its maximum"},
		{longest: 8 * time.Hour, asked: new(8 * 3600)},
		{longest: 8 * time.Hour, asked: new(900)},
	} {
		d := newDesk(t, c.longest)
		_, err := d.client.Session(t.Context(), api.Intent{Role: "dev/A", DurationSeconds: c.asked}, Freshness{})
		rig.Must(t, err)
		status, err := d.client.Status(t.Context())
		rig.Must(t, err)
		rig.Contains(t, status.Advice, c.says)
		rig.Equal(t, status.Advice == "", c.says == "")
	}
}

func TestARenewalThatFailsOrIsShorterLosesNothing(t *testing.T) {
	d := newDesk(t, 8*time.Hour)
	get := func(role string) api.Session {
		s, err := d.client.Session(t.Context(), api.Intent{Role: role}, Freshness{})
		rig.Must(t, err)
		return s
	}
	rig.Must(t, d.client.RememberPrefetch([]string{"dev/A"}, api.Intent{DurationSeconds: new(8 * 3600)}))
	long := get("dev/A")
	rig.Must(t, d.client.RememberPrefetch(nil, api.Intent{}))
	get("dev/B")

	d.Clock.Advance(2 * time.Hour)
	d.Hook("sts", func(w http.ResponseWriter, call rig.Call) bool {
		fails := strings.HasSuffix(call.Get("RoleArn"), "/B")
		if fails {
			sandbox.WriteError(w, http.StatusBadRequest, "IDPCommunicationError", "Not now.")
		}
		return fails
	})
	get("dev/C")
	rig.Equal(t, get("dev/A").AccessKeyID, long.AccessKeyID)

	d.Hook("sts", nil)
	d.Clock.Advance(10 * time.Minute)
	get("dev/D")
	d.Clock.Advance(10 * time.Minute)
	before := d.tabs
	get("dev/B")
	rig.Equal(t, d.tabs, before)
}
