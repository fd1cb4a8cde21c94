package access

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

func trimmed(r api.RevocationRequest) api.RevocationRequest {
	r.Reason = audit.TidyReason(r.Reason)
	r.Person = strings.TrimSpace(r.Person)
	r.IdentityProvider = strings.TrimSpace(r.IdentityProvider)
	r.Grant = strings.TrimSpace(r.Grant)
	r.AccessKeyID = strings.TrimSpace(r.AccessKeyID)
	return r
}

func isOfPeople(r api.RevocationRequest) bool { return r.Grant == "" && r.AccessKeyID == "" }

// checkRequest refuses fields that do not go together, since one would be ignored.
func checkRequest(r api.RevocationRequest) error {
	const hint = "Revoke one thing at a time."
	switch {
	case r.Grant != "" && r.AccessKeyID != "":
		return problem.Invalid("grant", "cannot be combined with access_key_id", hint)
	case !isOfPeople(r) && (r.Person != "" || r.IdentityProvider != ""):
		return problem.Invalid("person", "cannot be combined with grant or access_key_id", hint)
	case r.Suspend && r.Person == "":
		return problem.Invalid("suspend", "only a person can be suspended", "Name one, or leave it out.")
	}
	return nil
}

func errNotYours() error {
	return problem.New(problem.Forbidden,
		"You can end only your own access, and the grants that you issued.",
		"Check what you named. Ask an admin to end anyone else's access, or to suspend someone.")
}

// namesTheCaller reports whether a request is to end all the caller's own access, and no more.
func namesTheCaller(r api.RevocationRequest, c *login.Caller) bool {
	isTheName := func(name string) bool { return identity.Fold(name) == identity.Fold(r.Person) }
	isTheProvider := r.IdentityProvider == "" || r.IdentityProvider == c.Person.Provider
	return !r.Suspend && isTheProvider && slices.ContainsFunc(c.Person.Names(), isTheName)
}

// findPeople returns whom a request names, if it names people. It gives the request the name
// and the provider as rolefob knows them.
func (t task) findPeople(r *api.RevocationRequest) (people, error) {
	switch {
	case !isOfPeople(*r):
		return people{}, nil
	case t.actor.selfService:
		return t.findSelf(r)
	case t.actor.leaver != nil:
		return t.findLeaver(r), nil
	case r.Person == "":
		return t.findEveryone(r.IdentityProvider)
	}

	provider, err := t.providerFor(*r)
	if err != nil {
		return people{}, err
	}
	who := t.peopleOf(t.directory.Called(provider, r.Person), provider, r.Person)
	if r.Suspend && slices.Contains(who.IDs, t.actor.id()) {
		return people{}, problem.Invalid("suspend", "you cannot suspend yourself", "Ask another admin.")
	}
	r.IdentityProvider = provider
	if len(who.records) > 0 {
		r.Person = who.records[0].Name
	}
	return who, nil
}

func (t task) findSelf(r *api.RevocationRequest) (people, error) {
	if !namesTheCaller(*r, t.actor.caller) {
		return people{}, errNotYours()
	}
	r.Person = t.self.name
	r.IdentityProvider = t.self.provider
	return t.self, nil
}

// findEveryone also takes a provider that has left the config, while its people are known.
func (t task) findEveryone(provider string) (people, error) {
	if provider == "" {
		return people{Who: store.Who{Everyone: true}}, nil
	}
	return people{Who: store.Who{Provider: provider}}, t.checkProvider(provider)
}

func (t task) checkProvider(provider string) error {
	_, isConfigured := t.Config.Provider(provider)
	_, hasPeople := t.tx.LastAt(provider)
	if !isConfigured && !hasPeople {
		return problem.New(problem.NotFound,
			fmt.Sprintf("No identity provider is called %.70q.", provider), "Give its name from the config.")
	}
	return nil
}

// providerFor returns the provider at which to look up a request's person.
func (t task) providerFor(r api.RevocationRequest) (string, error) {
	providers, err := t.providersThatKnow(r.Person)
	if err != nil {
		return "", err
	}
	if asked := r.IdentityProvider; asked != "" {
		if err := t.checkProvider(asked); err != nil {
			return "", err
		}
		_, isConfigured := t.Config.Provider(asked)
		isKnownThere := len(t.directory.Called(asked, r.Person)) > 0
		if slices.Contains(providers, asked) || isKnownThere || r.Suspend && isConfigured {
			return asked, nil
		}
		return "", errNobodyCalled(r)
	}

	if len(providers) == 0 {
		return "", errNobodyCalled(r)
	}
	first := t.keysAt(providers[0], r.Person)
	for _, provider := range providers[1:] {
		if !slices.Equal(t.keysAt(provider, r.Person), first) {
			return "", problem.Invalid("identity_provider", "several providers have a person of that name",
				"Name one of "+strings.Join(slices.Sorted(slices.Values(providers)), ", ")+".")
		}
	}
	return providers[0], nil
}

func (t task) keysAt(provider, name string) []string {
	return t.peopleOf(t.directory.Called(provider, name), provider, name).keys()
}

func errNobodyCalled(r api.RevocationRequest) error {
	at := ""
	if r.IdentityProvider != "" {
		at = fmt.Sprintf(" at %.70q", r.IdentityProvider)
	}
	return problem.New(problem.NotFound,
		fmt.Sprintf("Nobody called %.254q has signed in%s, or has a grant.", r.Person, at),
		"Give their whole name as rolefob shows it. A part of it finds them on the Access page. "+
			"To keep out someone who has yet to sign in, suspend them, and name their provider from the config.")
}

// providersThatKnow lists those at which the name has signed in, the latest first, or has been
// sent a grant.
func (t task) providersThatKnow(name string) ([]string, error) {
	records := t.directory.Present(name)
	if len(records) == 0 {
		records = t.directory.Former(name)
	}
	grants, err := helpdesk.OutstandingAmong(t.tx.GrantsTo(identity.Fold(name), t.now), t.now)

	var providers []string
	add := func(provider string) {
		if !slices.Contains(providers, provider) {
			providers = append(providers, provider)
		}
	}
	for _, record := range records {
		add(record.Provider)
	}
	for _, g := range grants {
		if identity.Fold(g.Recipient) == identity.Fold(name) {
			add(g.IdentityProvider)
		}
	}
	return providers, err
}

// isNamed reports whether a request is of the session with that key, or of that grant.
func isNamed(r api.RevocationRequest, accessKeyID string, g *helpdesk.Outstanding) bool {
	return r.AccessKeyID != "" && accessKeyID == r.AccessKeyID || g != nil && g.ID == r.Grant
}

// findOne returns the session or the pending grant that a request names. To someone who
// is no admin, one that is not theirs looks like one that does not exist.
func (t task) findOne(c census, r api.RevocationRequest) (effect, error) {
	for _, s := range c.sessions {
		if isNamed(r, s.AccessKeyID, s.grant) && t.mayStop(s) {
			return effect{sessions: []session{s}}, nil
		}
	}
	for _, g := range c.pending {
		if isNamed(r, g.AccessKeyID, &g) && (!t.actor.selfService || t.self.issued(&g)) {
			return effect{pending: []helpdesk.Outstanding{g}}, nil
		}
	}
	if t.actor.selfService {
		return effect{}, errNotYours()
	}
	return effect{}, problem.New(problem.NotFound,
		fmt.Sprintf("rolefob knows nothing of %.100s that can still be used.", r.Target()),
		"Search for it in the audit trail. It may have ended, or not have come from rolefob.")
}

// mayBeAnothers reports whether the actor is an admin, or names a session of a grant that they
// issued to someone else.
func (l *Ledger) mayBeAnothers(ctx context.Context, actor Actor, r api.RevocationRequest) (answer bool, err error) {
	if !actor.selfService || isOfPeople(r) {
		return !actor.selfService, nil
	}
	err = l.Store.Read(ctx, func(tx *store.Tx) error {
		var c census
		err := c.addGrants(tx.LockGrantsWith(cmp.Or(r.Grant, r.AccessKeyID), l.Now()), l.Now())
		for _, s := range c.sessions {
			if isNamed(r, s.AccessKeyID, s.grant) {
				self := l.newTask(tx, actor).self
				answer = self.issued(s.grant) && !self.hold(s)
			}
		}
		return err
	})
	return answer, err
}
