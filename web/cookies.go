package web

import (
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gorilla/sessions"

	"github.com/rolefob/rolefob/internal/identity"
)

const (
	loginCookie = "login"
	// lastCookie outlives a login, and names its provider and person.
	lastCookie    = "last"
	claimerCookie = "claimer"
)

// cookies are signed and encrypted, and each holds one string.
type cookies struct {
	store  *sessions.CookieStore
	secure bool
	prefix string
	// turns counts sign-ins, from a number that other replicas are unlikely to share.
	turns *atomic.Uint64
}

func newCookies(url string, keys [][]byte) cookies {
	c := cookies{
		store:  sessions.NewCookieStore(keys...),
		secure: strings.HasPrefix(url, "https:"),
		prefix: "rolefob.",
		turns:  new(atomic.Uint64),
	}
	c.turns.Store(uint64(time.Now().Nanosecond())) //nolint:gosec // it is positive
	if c.secure {
		c.prefix = "__Host-" + c.prefix // so that a sibling domain cannot plant one
	}
	c.store.MaxAge(0) // what a cookie refers to has its own expiry
	return c
}

// get returns nothing for a cookie that cannot be read.
func (c cookies) get(r *request, name string) string {
	session, _ := c.store.New(r.Request, c.prefix+name)
	value, _ := session.Values["v"].(string)
	return value
}

func (c cookies) set(r *request, name, value string, life time.Duration) error {
	options := sessions.Options{MaxAge: int(life.Seconds()), Secure: c.secure, SameSite: http.SameSiteLaxMode}
	return c.setWith(r, name, value, options)
}

func (c cookies) setWith(r *request, name, value string, options sessions.Options) error {
	options.Path = "/"
	options.HttpOnly = true
	session := sessions.NewSession(c.store, c.prefix+name)
	session.Options = &options
	session.Values["v"] = value
	return c.store.Save(r.Request, r.w, session)
}

func (c cookies) clear(r *request, name string) { c.clearWith(r, name, c.secure) }

func (c cookies) clearWith(r *request, name string, secure bool) {
	http.SetCookie(r.w, &http.Cookie{
		Name:     c.prefix + name,
		Path:     "/",
		MaxAge:   -1,
		HttpOnly: true,
		Secure:   secure,
		SameSite: http.SameSiteLaxMode,
	})
}

func (c cookies) setLastPerson(r *request, person *identity.Person) error {
	return c.set(r, lastCookie, person.Provider+" "+person.ID(), 90*24*time.Hour)
}

// lastPerson returns who last signed in at this browser, and has not signed out.
func (c cookies) lastPerson(r *request) (provider, personID string) {
	provider, personID, _ = strings.Cut(c.get(r, lastCookie), " ")
	return provider, personID
}
