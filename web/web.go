// Package web is rolefob's HTTP face: routes, cookies, headers, pages and the
// JSON API. It translates, and leaves who may have what to the packages behind it.
//
// The package serves rolefobd. Its signatures use internal types, and it is not
// meant to be imported by other programs.
package web

import (
	"context"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/rolefob/rolefob/broker"
	"github.com/rolefob/rolefob/internal/access"
	"github.com/rolefob/rolefob/internal/audit"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/helpdesk"
	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/metrics"
	"github.com/rolefob/rolefob/internal/release"
	"github.com/rolefob/rolefob/internal/reports"
	"github.com/rolefob/rolefob/internal/requests"
	"github.com/rolefob/rolefob/internal/scim"
	"github.com/rolefob/rolefob/templates"
)

// Options are what the handler works with.
type Options struct {
	Config    *config.Config
	Providers *idp.Providers
	Logins    *login.Service
	Broker    *broker.Broker
	Helpdesk  *helpdesk.Desk
	Requests  *requests.Service
	Reports   *reports.Service
	Access    *access.Service
	SCIM      *scim.Service
	Client    release.Folder
	Trail     *audit.Trail
	Log       *slog.Logger
	Metrics   *metrics.Metrics
	Now       func() time.Time
	// CookieKeys are pairs of signing and encryption keys, the pair in use first.
	CookieKeys [][]byte
	// Ready returns why the server cannot serve, if it cannot.
	Ready func(context.Context) error
	// Demo is nil except in the demo.
	Demo *templates.Demo
}

type server struct {
	Options
	downloads atomic.Int64
	cookies   cookies
	origin    *http.CrossOriginProtection
	mux       *http.ServeMux
	load      *load
}

// New returns the handler for every route.
func New(o Options) (http.Handler, error) {
	s := &server{
		Options: o,
		cookies: newCookies(o.Config.URL, o.CookieKeys),
		origin:  http.NewCrossOriginProtection(),
		mux:     http.NewServeMux(),
		load:    newLoad(),
	}
	// A proxy may rewrite Host, which older browsers' Origin is compared with.
	if err := s.origin.AddTrustedOrigin(o.Config.URL); err != nil {
		return nil, err
	}
	for _, rt := range s.routes() {
		s.mux.HandleFunc(rt.pattern, func(w http.ResponseWriter, r *http.Request) { s.serve(rt, w, r) })
	}
	return s.mux, nil
}
