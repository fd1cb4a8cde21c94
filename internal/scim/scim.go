// Package scim is as much of SCIM 2.0 as identity providers need in order to say who has left:
// users, and no groups. A deactivation revokes and suspends, and nothing else in a request can
// keep it from doing so.
package scim

import (
	"context"
	"errors"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/store"
)

// ContentType is that of every reply.
const ContentType = "application/scim+json"

const (
	userSchema  = "urn:ietf:params:scim:schemas:core:2.0:User"
	listSchema  = "urn:ietf:params:scim:api:messages:2.0:ListResponse"
	errorSchema = "urn:ietf:params:scim:api:messages:2.0:Error"

	// laneWidth keeps a first sync from slowing anyone else.
	laneWidth = 2
	// callPrecision is how far the stored time of the last call may lag.
	callPrecision = time.Minute
)

// Service keeps each provider's users.
type Service struct {
	ledger  *access.Ledger
	cfg     *config.Config
	store   *store.Store
	metrics *metrics.Metrics
	now     func() time.Time

	feeds map[string]*feed
}

// feed is what this replica keeps for one provider's calls.
type feed struct {
	lane store.Lane
	// noted is when it last stored the time of one, in Unix seconds.
	noted atomic.Int64
}

// New returns the service.
func New(ledger *access.Ledger, counters *metrics.Metrics) *Service {
	s := &Service{
		ledger:  ledger,
		cfg:     ledger.Config,
		store:   ledger.Store,
		metrics: counters,
		now:     ledger.Now,
		feeds:   map[string]*feed{},
	}
	for _, provider := range s.cfg.IdentityProviders {
		if provider.SCIM != nil {
			s.feeds[provider.Name] = &feed{lane: store.NewLane(laneWidth)}
		}
	}
	return s
}

// Client is one provider's SCIM client, for one request.
type Client struct {
	*Service
	provider string
	// who starts each audit record of the request.
	who audit.Entry
}

// Authenticate returns the provider's client, and the context for its work. A provider that does
// not exist, or has no SCIM, looks like a wrong token.
func (s *Service) Authenticate(
	ctx context.Context, provider, token string, who audit.Entry,
) (context.Context, Client, error) {
	configured, _ := s.cfg.Provider(provider)
	if configured.SCIM == nil || !configured.SCIM.Accepts(token) {
		return ctx, Client{}, problem.New(problem.Unauthenticated,
			"The request has no `Authorization: Bearer` header with a token of that identity provider's.",
			"Check the provider's name in the URL, and its scim.token_file.")
	}
	who.Person = store.SCIMAuthor + provider
	who.IdentityProvider = provider
	who.Readers = []string{who.Person} // so that it takes turns with people in each queue
	ctx = store.InLane(ctx, s.feeds[provider].lane)
	return ctx, Client{Service: s, provider: provider, who: who}, s.noteCall(ctx, provider)
}

func lastCallSetting(provider string) string { return "scim last call:" + provider }

func (s *Service) noteCall(ctx context.Context, provider string) error {
	s.metrics.SCIMSilence.WithLabelValues(provider).Set(0)
	now := s.now()
	noted := &s.feeds[provider].noted
	if now.Sub(time.Unix(noted.Load(), 0)) < callPrecision {
		return nil
	}
	noted.Store(now.Unix())
	return s.store.Write(ctx, func(tx *store.Tx) error {
		tx.PutSetting(lastCallSetting(provider), now.Format(time.RFC3339))
		return nil
	})
}

// MeasureSilence sets the metric. A provider that has never called counts from the first measuring.
func (s *Service) MeasureSilence(ctx context.Context) error {
	for provider := range s.feeds {
		stored, err := s.store.Setting(ctx, lastCallSetting(provider))
		if errors.Is(err, store.ErrNotFound) {
			err = s.store.Write(ctx, func(tx *store.Tx) error {
				stored = tx.AgreeSetting(lastCallSetting(provider), s.now().Format(time.RFC3339))
				return nil
			})
		}
		last, parseErr := time.Parse(time.RFC3339, stored)
		if err := errors.Join(err, parseErr); err != nil {
			return err
		}
		silence := max(0, s.now().Sub(last).Truncate(time.Second))
		s.metrics.SCIMSilence.WithLabelValues(provider).Set(silence.Seconds())
	}
	return nil
}

// Error is a refusal as SCIM writes it.
type Error struct {
	Schemas []string `json:"schemas"`
	Status  string   `json:"status"`
	Type    string   `json:"scimType,omitempty"`
	Detail  string   `json:"detail"`
}

// errorType is SCIM's word for a kind of refusal. It is the Cause of a problem.
type errorType string

func (t errorType) Error() string { return string(t) }

const (
	invalidFilter errorType = "invalidFilter"
	invalidPath   errorType = "invalidPath"
	invalidSyntax errorType = "invalidSyntax"
	invalidValue  errorType = "invalidValue"
	uniqueness    errorType = "uniqueness"
)

func refuse(kind errorType, detail, hint string) error {
	p := problem.New(problem.InvalidRequest, detail, hint).Because(kind)
	if kind == uniqueness {
		p.Status = http.StatusConflict
	}
	return p
}

// ErrorOf translates a problem.
func ErrorOf(p *problem.Problem) Error {
	kind, _ := errors.AsType[errorType](p.Cause)
	return Error{
		Schemas: []string{errorSchema},
		Status:  strconv.Itoa(p.Status),
		Type:    string(kind),
		Detail:  p.Detail + " " + p.Hint,
	}
}

// Features is the reply of /ServiceProviderConfig.
const Features = `{"schemas":["urn:ietf:params:scim:schemas:core:2.0:ServiceProviderConfig"],` +
	`"patch":{"supported":true},"filter":{"supported":true,"maxResults":200},` +
	`"bulk":{"supported":false,"maxOperations":0,"maxPayloadSize":0},` +
	`"changePassword":{"supported":false},"sort":{"supported":false},"etag":{"supported":false},` +
	`"authenticationSchemes":[` +
	`{"type":"oauthbearertoken","name":"Bearer token","description":"A line of scim.token_file"}]}`
