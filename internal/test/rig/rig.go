// Package rig starts the real server, on the demo company, for tests.
package rig

import (
	"bytes"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/server"
)

// Key and OtherKey are made once, since RSA keys are slow to make.
var (
	Key      = sync.OnceValue(sandbox.NewKey)
	OtherKey = sync.OnceValue(sandbox.NewKey)
)

// Clock stands still until it is moved.
type Clock struct {
	// Real makes it run, for peers that have clocks of their own.
	Real   atomic.Bool
	start  time.Time
	offset atomic.Int64
}

// Now is the time.
func (c *Clock) Now() time.Time {
	if c.Real.Load() {
		return time.Now().Add(time.Duration(c.offset.Load()))
	}
	return c.start.Add(time.Duration(c.offset.Load()))
}

// Advance moves the clock.
func (c *Clock) Advance(d time.Duration) { c.offset.Add(int64(d)) }

// Buffer is a bytes.Buffer that goroutines can share.
type Buffer struct {
	mu  sync.Mutex
	buf bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buf.String()
}

// Rig is a server, and the sandbox on another site.
type Rig struct {
	*demo.Demo
	T      testing.TB
	Clock  *Clock
	Config *config.Config
	Server *server.Server
	Log    *Buffer
	// Options may be changed before Restart.
	Options server.Options

	mu      sync.Mutex
	handler http.Handler
	calls   []Call
	hooks   map[string]Hook
	secrets []string
}

// Call is a request that reached the sandbox.
type Call struct {
	url.Values
	Path   string
	Header http.Header
}

// Hook sees a request to the sandbox first, and reports whether it answered it.
type Hook func(w http.ResponseWriter, call Call) bool

// New starts a rig. edits change the demo's config before the server starts.
func New(t testing.TB, edits ...func(*Rig)) *Rig {
	t.Helper()
	r := NewWorld(t)
	for _, edit := range edits {
		edit(r)
	}
	r.Restart()
	return r
}

// NewWorld is New without the server, for tests that run their own.
func NewWorld(t testing.TB) *Rig {
	t.Helper()
	clock := &Clock{start: time.Now().Truncate(time.Second)}
	r := &Rig{T: t, Clock: clock, Log: &Buffer{}, hooks: map[string]Hook{}}
	dir := t.TempDir()
	front := httptest.NewUnstartedServer(http.HandlerFunc(r.serve))
	back := httptest.NewUnstartedServer(nil)
	frontURL := "http://" + strings.Replace(front.Listener.Addr().String(), "127.0.0.1", "localhost", 1)
	var err error
	r.Demo, err = demo.New(dir, frontURL, "http://"+back.Listener.Addr().String(), Key(), r.Clock.Now)
	Must(t, err)
	r.Config, err = config.Load(r.ConfigFile)
	Must(t, err)
	r.Options = server.Options{
		Log:            slog.New(slog.NewJSONHandler(r.Log, nil)),
		Now:            r.Clock.Now,
		ServerIdentity: r.ServerIdentity(),
	}
	back.Config.Handler = r.watch(r.Sandbox())
	front.Start()
	back.Start()
	t.Cleanup(func() {
		back.CloseClientConnections()
		front.Close()
		back.Close()
		if r.Server != nil {
			r.Server.Close()
		}
		log := r.Log.String()
		for _, secret := range r.Secrets() {
			if strings.Contains(log, secret) {
				t.Errorf("a secret reached the log: %s", secret)
			}
		}
	})
	return r
}

// OnlySAML leaves one identity provider, so that there is no chooser.
func OnlySAML(r *Rig) { r.Config.IdentityProviders = r.Config.IdentityProviders[:1] }

// Offer returns one of the config's, for the test to edit.
func (r *Rig) Offer(name string) *config.Offer {
	offers := r.Config.Helpdesk.Offers
	return &offers[slices.IndexFunc(offers, func(o config.Offer) bool { return o.Name == name })]
}

// Restart replaces the server with a new one on the same database and key.
func (r *Rig) Restart() {
	r.T.Helper()
	if r.Server != nil {
		r.Server.Close()
	}
	r.Config.Reindex() // the test may have edited it
	r.placeDatabase()
	var err error
	r.Server, err = server.New(r.T.Context(), r.Config, r.Options)
	Must(r.T, err)
	r.Serve(r.Server.Handler)
}

// Serve puts a handler behind the rig's URL.
func (r *Rig) Serve(h http.Handler) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.handler = h
}

func (r *Rig) serve(w http.ResponseWriter, req *http.Request) {
	r.mu.Lock()
	handler := r.handler
	r.mu.Unlock()
	handler.ServeHTTP(w, req)
}

// secretPatterns are several, since one that starts with plain text is many times quicker.
var secretPatterns = []*regexp.Regexp{
	secretAfter(`<SecretAccessKey>`),
	secretAfter(`<SessionToken>`),
	secretAfter(`"SigninToken":"`),
	secretAfter(`"refresh_token":"`),
	secretAfter(`"id_token":"[^.]*\.[^.]*\.`),
}

func secretAfter(start string) *regexp.Regexp { return regexp.MustCompile(start + `([^<"]{20,60})`) }

// watch records each request to the sandbox, and each secret in its replies.
func (r *Rig) watch(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		body, _ := io.ReadAll(req.Body)
		req.Body = io.NopCloser(bytes.NewReader(body))
		form, _ := url.ParseQuery(string(body))
		call := Call{form, strings.Trim(strings.TrimPrefix(req.URL.Path, "/sandbox"), "/"), req.Header}
		r.mu.Lock()
		r.calls = append(r.calls, call)
		hook := r.hooks[call.Path]
		r.mu.Unlock()
		if assertion := form.Get("SAMLAssertion"); len(assertion) > 1200 {
			r.Secret(assertion[1100:1200])
		}
		if hook != nil && hook(w, call) {
			return
		}
		var reply bytes.Buffer
		next.ServeHTTP(tee{w, &reply}, req)
		for _, pattern := range secretPatterns {
			for _, match := range pattern.FindAllSubmatch(reply.Bytes(), -1) {
				r.Secret(string(match[1]))
			}
		}
	})
}

type tee struct {
	http.ResponseWriter
	copy *bytes.Buffer
}

func (t tee) Write(p []byte) (int, error) {
	t.copy.Write(p)
	return t.ResponseWriter.Write(p)
}

// Secret names text that must not be in the log when the test ends.
func (r *Rig) Secret(s string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.secrets = append(r.secrets, s)
}

// Secrets returns every secret seen so far.
func (r *Rig) Secrets() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.secrets)
}

// Hook intercepts a path of the sandbox, such as "sts". nil removes it.
func (r *Rig) Hook(path string, hook Hook) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.hooks[path] = hook
}

// FailSTS makes every STS call fail.
func (r *Rig) FailSTS(status int, code, message string) {
	r.Hook("sts", func(w http.ResponseWriter, _ Call) bool {
		sandbox.WriteError(w, status, code, message)
		return true
	})
}

// Calls returns the requests to a path of the sandbox.
func (r *Rig) Calls(path string) []Call {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(r.calls), func(c Call) bool { return c.Path != path })
}

// LastSTS returns the latest call to STS.
func (r *Rig) LastSTS() Call {
	r.T.Helper()
	calls := r.Calls("sts")
	if len(calls) == 0 {
		r.T.Fatal("STS was not called")
	}
	return calls[len(calls)-1]
}

// Metrics returns what the server exports to Prometheus.
func (r *Rig) Metrics() string {
	w := httptest.NewRecorder()
	r.Server.Metrics.ServeHTTP(w, httptest.NewRequestWithContext(r.T.Context(), http.MethodGet, "/", nil))
	return w.Body.String()
}

// Person returns one of the demo's SAML people by first name, to read or change.
func (r *Rig) Person(name string) *sandbox.Person {
	isNamed := func(p sandbox.Person) bool { return strings.HasPrefix(p.Login, name+"@") }
	return &r.IdP.People[slices.IndexFunc(r.IdP.People, isNamed)]
}
