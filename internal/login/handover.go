package login

import (
	"context"
	"errors"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/seal"
	"github.com/rolefob/rolefob/internal/store"
)

// collectTime is how long a terminal has to collect an approved login.
const collectTime = time.Minute

// TerminalRequest is a terminal's request for a login. A browser that approves it
// hands over its own proof.
type TerminalRequest struct {
	// Host is the terminal's own word for its machine.
	Host string
	// Renews is the ID of the login that the terminal wants renewed.
	Renews string
	// Challenge and RedirectURI belong to the loopback flow.
	Challenge   string
	RedirectURI string
	// Address is where a device request came from.
	Address string
}

// CheckHandOver returns a reauthenticate problem unless the caller's proof has
// enough life left to be worth giving to a terminal.
func (s *Service) CheckHandOver(c *Caller) error {
	expires := c.Login.ProofExpires
	margin := min(time.Minute, expires.Sub(c.Person.SignedInAt)/2)
	if !s.now().Add(margin).Before(expires) {
		return ErrStale()
	}
	return nil
}

// IsRenewal reports whether id is a live terminal login. It is a forbidden
// problem if that login is someone else's.
func (s *Service) IsRenewal(ctx context.Context, c *Caller, id string) (bool, error) {
	if id == "" {
		return false, nil
	}
	row, err := s.liveLogin(ctx, id)
	if errors.Is(err, store.ErrNotFound) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	if row.Kind != Terminal {
		return false, nil
	}
	if row.PersonID != c.Login.PersonID {
		return false, problem.New(problem.Forbidden,
			"The browser is signed in as "+c.Person.Name+", and the terminal's login belongs to someone else.",
			"Sign in as the same person in the browser, or run `rolefob login` to change who the terminal is.")
	}
	return true, nil
}

// ErrNothingToRenew means that a terminal needs a new login, and so a click.
var ErrNothingToRenew = errors.New("the terminal has no login to renew")

// consent says what the person has agreed to.
type consent int

const (
	toRenewOnly consent = iota
	toNewLogin
)

// ApproveTerminal hands the caller's proof to a terminal on their own machine, at
// their click. It returns the authorization code.
func (s *Service) ApproveTerminal(ctx context.Context, c *Caller, r TerminalRequest) (seal.Token, error) {
	code := seal.NewToken()
	return code, s.handOver(ctx, c, r.authorization(code, c.Address), toNewLogin)
}

// RenewTerminal is ApproveTerminal with no click. Its code can only ever renew the
// login that the request names.
func (s *Service) RenewTerminal(ctx context.Context, c *Caller, r TerminalRequest) (seal.Token, error) {
	code := seal.NewToken()
	return code, s.handOver(ctx, c, r.authorization(code, c.Address), toRenewOnly)
}

func (r TerminalRequest) authorization(code seal.Token, address string) store.Authorization {
	return store.Authorization{
		ID:          code.Hash(),
		UserCode:    code.Hash(),
		Challenge:   r.Challenge,
		RedirectURI: r.RedirectURI,
		Renews:      r.Renews,
		Label:       audit.Clip(r.Host),
		Address:     address,
		PublicKey:   code.PublicKey(),
	}
}

// handOver approves an authorization, and seals the caller's identity in it so
// that only the terminal that asked can open it.
func (s *Service) handOver(ctx context.Context, c *Caller, a store.Authorization, agreed consent) error {
	if err := s.Throttle(c); err != nil {
		return err
	}
	entry := c.Entry(api.ActionClientLogin)
	renewal, err := s.IsRenewal(ctx, c, a.Renews)
	if err != nil {
		s.trail.RecordRefusal(ctx, entry, err)
		return err
	}
	if !renewal && agreed == toRenewOnly {
		return ErrNothingToRenew
	}
	if !renewal {
		a.Renews = ""
	}

	id, err := s.identityOf(c)
	if err != nil {
		return err
	}
	a.State = store.Approved
	a.PersonID = c.Login.PersonID
	a.Expires = s.now().Add(collectTime)
	a.Proof, err = seal.To(a.PublicKey, id)
	if err != nil {
		return err
	}

	entry.Detail = "Approved " + a.Label + " at " + a.Address + "."
	return s.trail.Commit(ctx, &entry, func(tx *store.Tx) error {
		if err := c.LockLogin(tx); err != nil {
			return err
		}
		if err := s.giveUpRefreshToken(tx, c); err != nil {
			return err
		}
		return saveDecision(tx, a)
	})
}

// identityOf opens all that the caller's login holds.
func (s *Service) identityOf(c *Caller) (identity.Identity, error) {
	proof, err := s.Proof(c)
	if err != nil {
		return identity.Identity{}, err
	}
	refreshToken, err := c.Token.Open(sealedRefresh, c.Login.Refresh)
	if err != nil {
		return identity.Identity{}, err
	}
	return identity.Identity{
		Person:       *c.Person,
		Proof:        proof,
		ProofExpires: c.Login.ProofExpires,
		RefreshToken: string(refreshToken),
	}, nil
}

// giveUpRefreshToken leaves a rotating refresh token with one holder. The terminal
// gets it, and the browser gets another on its next trip.
func (s *Service) giveUpRefreshToken(tx *store.Tx, c *Caller) error {
	if len(c.Login.Refresh) == 0 {
		return nil
	}
	if !tx.LeaseRefresh(c.Login, s.now(), s.now()) {
		return ErrStale() // another request has spent it, or is doing so
	}
	tx.DropProof(c.Login.ID)
	return nil
}

// saveDecision stores an approval or a denial. A device's row has been waiting
// for it, and takes only the first.
func saveDecision(tx *store.Tx, a store.Authorization) error {
	save := tx.AddAuthorization
	if isDevice(a) {
		save = tx.DecideAuthorization
	}
	if !save(a) {
		return errNoSuchCode()
	}
	return nil
}

func isDevice(a store.Authorization) bool { return a.Challenge == "" }
