package login

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
)

// maxSignInAge is what Need.RecentSignIn allows.
const maxSignInAge = 5 * time.Minute

// Need is what an action asks of a login, beyond its identity provider still
// vouching for it.
type Need struct {
	// Proof is an assertion or ID token that STS would accept now.
	Proof bool
	// RecentSignIn is a trip through the identity provider in the last five minutes.
	// Where the provider has step_up, it is a step-up too.
	RecentSignIn bool
	// StepUp is an authentication within the provider's step_up terms.
	StepUp bool
}

// Authority is what a person may do. It is the only way to their groups.
type Authority struct {
	person   *identity.Person
	provider config.Provider
}

// Authority says what the caller may do now, from their login's proof, its age and
// the config of this moment. Every use of groups, hubs, grants and the server's
// identity starts here. If the login falls short of the need, the error is a
// reauthenticate problem.
func (s *Service) Authority(ctx context.Context, c *Caller, need Need) (Authority, error) {
	if c.Person == nil {
		return Authority{}, ErrSignedOut()
	}
	if err := s.RefreshIfExpired(ctx, c); err != nil {
		return Authority{}, err
	}
	authority := s.authorityOf(c.Person)

	// A step-up comes first, since its trip cures the rest too.
	if need.StepUp || need.RecentSignIn && authority.provider.StepUp != nil {
		if err := s.requireStepUp(ctx, c); err != nil {
			return Authority{}, err
		}
	}
	if need.RecentSignIn && s.now().Sub(c.Person.SignedInAt) > maxSignInAge {
		return Authority{}, problem.New(problem.Reauthenticate,
			"This needs a sign-in from the last five minutes.",
			"Sign in again, then repeat the request.")
	}
	// An assertion vouches for as long as the login lasts, since SAML has no way to ask
	// again. An ID token vouches until it expires.
	needsProof := need.Proof || c.Person.Protocol == identity.OIDC
	if needsProof && !s.HasProof(c) {
		return Authority{}, ErrStale()
	}
	return authority, nil
}

func (s *Service) authorityOf(person *identity.Person) Authority {
	provider, _ := s.cfg.Provider(person.Provider) // Authenticate has found it
	return Authority{person: person, provider: provider}
}

// Provider names the identity provider whose word this is.
func (a Authority) Provider() string { return a.provider.Name }

// isInAny reports whether the person is in one of their provider's groups.
func (a Authority) isInAny(groups []string) bool { return a.person.IsInAny(groups) }

// IsOperator reports whether the person is in their own provider's operator groups.
func (a Authority) IsOperator() bool { return a.isInAny(a.provider.Operators) }

// IsAuditor reports whether the person is in their own provider's auditor groups.
func (a Authority) IsAuditor() bool { return a.isInAny(a.provider.Auditors) }

// IsAdmin reports whether the person is in their own provider's admin groups.
func (a Authority) IsAdmin() bool { return a.isInAny(a.provider.Admins) }

// HintOr returns why the person's groups may be missing, and otherwise the usual advice
// for someone who lacks one.
func (a Authority) HintOr(usual string) string { return cmp.Or(a.person.GroupsNotice, usual) }

// IsCalled reports whether a grant to that name is for the person.
func (a Authority) IsCalled(name string) bool { return a.person.IsCalled(name) }

// Record returns what Recall needs in order to judge the person again after a change
// of config. It is fit to store unsealed: it has no name, and of their groups and
// roles only those that the config or the arguments name.
func (a Authority) Record(groups []string, roleARN string) *identity.Person {
	record := &identity.Person{
		Provider: a.person.Provider,
		Protocol: a.person.Protocol,
		Issuer:   a.person.Issuer,
		Audience: a.person.Audience,
		Basis:    a.person.Basis,
	}
	for _, group := range a.person.Groups {
		isMapped := a.provider.OIDC != nil && slices.Contains(a.provider.OIDC.Roles[group], roleARN)
		if isMapped || slices.Contains(a.provider.Operators, group) || slices.Contains(groups, group) {
			record.Groups = append(record.Groups, group)
		}
	}
	if roleARN != "" {
		record.Roles = []identity.Role{{ARN: roleARN}}
	}
	return record
}

// Recall says what the person of a Record could do under the config of this moment.
// If their sign-in would no longer count, the error is an unauthenticated problem.
func (s *Service) Recall(ctx context.Context, record *identity.Person) (Authority, error) {
	if err := s.review(ctx, record); err != nil {
		return Authority{}, err
	}
	return s.authorityOf(record), nil
}

// LastKnown goes by the groups that the caller was last known to be in. It is for what a
// page links to, counts or suggests, and never for what it allows.
func (s *Service) LastKnown(c *Caller) Authority { return s.authorityOf(c.Person) }

// Menu says which pages to link to. It allows nothing: each page asks for Authority.
type Menu struct {
	Helpdesk bool
	Access   bool
	Admin    bool
	Reports  bool
}

// Menu goes by the groups that the caller was last known to be in.
func (s *Service) Menu(c *Caller) Menu {
	who := s.authorityOf(c.Person)
	return Menu{
		Helpdesk: who.IsOperator(),
		Access:   who.IsAdmin() || who.IsAuditor(),
		Admin:    who.IsAdmin(),
		Reports:  who.IsAuditor(),
	}
}

// Viewer says how much of the audit trail the caller may read. Any login may read
// what concerns its own person, so only an auditor is sent to sign in again.
func (s *Service) Viewer(ctx context.Context, c *Caller) (audit.Viewer, error) {
	authority, err := s.Authority(ctx, c, Need{})
	viewer := audit.Viewer{PersonID: c.Login.PersonID, Provider: c.Person.Provider, Names: c.Person.Names()}
	if problem.Is(err, problem.Reauthenticate) && !s.authorityOf(c.Person).IsAuditor() {
		return viewer, nil
	}
	if err != nil {
		return audit.Viewer{}, err
	}
	viewer.Auditor = authority.IsAuditor()
	viewer.Remits = authority.Remits(s.cfg.Helpdesk.Offers)
	return viewer, nil
}
