// Package templates holds the pages, as templ components and their view models.
//
// The package serves rolefobd. Its signatures use internal types, and it is not
// meant to be imported by other programs.
package templates

import (
	"cmp"
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/a-h/templ"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/problem"
)

// Frame is what surrounds every page.
type Frame struct {
	Title, Path string
	// Demo is nil except in the demo.
	Demo *Demo
	// Person is empty when nobody is signed in.
	Person   string
	Operator bool
	Access   bool
	Reports  bool
	// Requests shows that link, with the number that are Waiting for a decision.
	Requests bool
	Waiting  int
}

// Demo is what the demo adds to the pages.
type Demo struct {
	// Banner and its Links stand at the top of every page.
	Banner string
	Links  []Link
	// Tour stands on the first page.
	Tour []Step
}

// Step is something to try, and who to be for it.
type Step struct{ Title, Text string }

// Link is a place to go.
type Link struct{ Text, URL string }

// Row is one line of the picker.
type Row struct {
	api.Role
	Account           Account
	Favourite, Hidden bool
	// NameProvider is set where the role comes through several providers.
	NameProvider bool
	// Offer is set where the person does not hold the role, and can ask for it.
	Offer *api.Offer
}

func (r *Row) value() string {
	if r.NameProvider {
		return r.RoleARN + " " + r.ProviderARN
	}
	return r.RoleARN
}

// PickerView is the home page.
type PickerView struct {
	Me                  api.Me
	Filter              string
	Notices             []string
	Options             Options
	Favourites, Recents []*Row
	// Accounts has the rows of each account.
	Accounts [][]*Row
	// IsPartial means that there are too many roles for that, so it has only some that
	// match the filter. LeftOut counts the others that do.
	IsPartial bool
	LeftOut   int
	// HasRequests means that the person can ask for something, or approve it.
	HasRequests bool
	// News has the person's requests that are live, or have lately come to nothing.
	News  []api.Request
	Sight Sight
}

func allHidden(rows ...*Row) bool {
	return !slices.ContainsFunc(rows, func(r *Row) bool { return !r.Hidden })
}

// Options are the optional fields of a request, with their values.
type Options struct {
	Scopes []string
	Intent api.Intent
	// MaxSeconds limits the durations on offer, unless it is zero.
	MaxSeconds int
}

// durations lists the usual choices up to a limit, with the limit and the
// current choice among them.
func durations(limit int, chosen *int) []int {
	const hour, day = 3600, 24 * 3600
	limit = cmp.Or(limit, 12*hour)
	all := []int{900, 1800, hour, 2 * hour, 4 * hour, 8 * hour, 12 * hour, day, 2 * day, 3 * day, 5 * day, limit}
	if chosen != nil {
		all = append(all, *chosen)
	}
	slices.Sort(all)
	return slices.DeleteFunc(slices.Compact(all), func(s int) bool { return s > limit || s < 900 })
}

// IntentView asks about one role.
type IntentView struct {
	Role         api.Role
	Account      Account
	Options      Options
	ConsoleFirst bool
	Problem      *problem.Problem
}

// nearlyFull is the percentage of a session token from which its holder is told.
const nearlyFull = 80

// SessionView shows credentials.
type SessionView struct {
	Session api.Session
	Account Account
	Name    string
	Text    map[credfmt.Format]string
	Now     time.Time
	// Command is the client's way to the same session, where it has one.
	Command string
	// From is the operator, for a claimed session.
	From          string
	ConsoleAction string
	ConsoleForm   url.Values
}

// download puts a file in a link, so that the server keeps no copy to fetch.
func download(text string) templ.SafeURL {
	return templ.SafeURL("data:application/octet-stream;base64," + base64.StdEncoding.EncodeToString([]byte(text)))
}

// ApproveView asks whether to sign a terminal in.
type ApproveView struct {
	Action       string
	Fields       url.Values
	Person, Host string
	// Address is the terminal's, and OwnAddress the browser's, for a device login.
	Address, OwnAddress string
}

// HelpdeskView is the operator's form and list.
type HelpdeskView struct {
	Offers  []config.Offer
	Grants  []api.Grant
	Typed   api.GrantRequest
	Problem *problem.Problem
	// Suggestions are the names of people who have signed in.
	Suggestions []string
	// Warning is about the recipient, and Warned is the one that it has been shown for.
	Warning string
	Warned  string
	// Key makes a double submit one grant.
	Key   string
	Sight Sight
}

// roleOf writes an offer's role. A federated user's account is not known until AWS is asked.
func (v HelpdeskView) roleOf(o config.Offer) templ.Component {
	owner, _ := iam.ParseRole(o.Role)
	return v.Sight.role(owner.Account, "", o.Role)
}

func (v HelpdeskView) canBeClaimedBy(way string) bool {
	return slices.ContainsFunc(v.Offers, func(o config.Offer) bool { return slices.Contains(o.Claim, way) })
}

func (v HelpdeskView) longest() (seconds int) {
	for _, o := range v.Offers {
		seconds = max(seconds, int(o.MaxDuration.Seconds()))
	}
	return seconds
}

var waysToClaim = map[string]string{api.ClaimBySSO: "by signing in", api.ClaimByCode: "with a code"}

func offerSummary(o config.Offer) string {
	summary := cmp.Or(o.Description, o.Name) + " · "
	if o.Scope != "" {
		summary += "scope " + o.Scope + ", "
	}
	var ways []string
	for _, way := range o.Claim {
		ways = append(ways, waysToClaim[way])
	}
	return summary + "up to " + api.Span(o.MaxDuration) + ", claimed " + strings.Join(ways, " or ")
}

// enforcement says what IAM does at a live grant's end.
func enforcement(g api.Grant) string {
	switch {
	case g.Deadline.IsZero() || g.State != api.Pending && g.State != api.Claimed:
		return ""
	case g.DenyChaining || g.Role == "":
		return "IAM denies it everything after that, in a console too. It cannot assume another role."
	default:
		return "IAM denies it everything after that, in a console too. A role that it assumes is not covered."
	}
}

// InvitationView is what a recipient sees before claiming.
type InvitationView struct {
	api.Invitation
	Action      string
	SignInFirst bool
	Problem     *problem.Problem
	Sight       Sight
}
