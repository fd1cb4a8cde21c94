package web

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gorilla/sessions"

	"github.com/rolefob/rolefob/internal/idp"
	"github.com/rolefob/rolefob/internal/login"
	"github.com/rolefob/rolefob/internal/seal"
)

const (
	attemptCookie = "signin."
	// plainSuffix marks the second copy that an attempt has over http.
	plainSuffix = ".plain"
	// maxPlainAttempts is for http, which is on loopback, with no proxy in front.
	maxPlainAttempts = 24
	// attemptRoom is what is left for attempts of the 8,190 bytes that nginx and Apache take in a header.
	attemptRoom = 7400
	// attemptSlots fit in that room, with up to maxAttemptJSON bytes in each.
	attemptSlots   = 14
	maxAttemptJSON = 190
)

// attempt is a sign-in under way. It lives in a cookie of its own, so tabs do
// not disturb each other and strangers cost the server nothing.
type attempt struct {
	idp.Attempt
	// Next is a page to return to.
	Next string `json:"n,omitempty"`
	// Waiting opens a kept request, for anything more than that.
	Waiting seal.Token `json:"t,omitempty"`
	// Login is the login to renew. Its own cookie is not sent with a SAML
	// provider's post.
	Login seal.Token `json:"l,omitempty"`
	// Started is in Unix milliseconds.
	Started int64 `json:"e"`

	// cookie is the name of the one that it was read from.
	cookie string
}

// handle names the attempt in the link that resumes it.
func (a attempt) handle() string { return a.ID[max(0, len(a.ID)-12):] }

// hasRoomFor reports whether a link can ride in the cookie.
func (a attempt) hasRoomFor(link string) bool {
	a.Next = link
	value, _ := json.Marshal(a) // cannot fail for this type
	return len(value) <= maxAttemptJSON || link == "/"
}

func (a attempt) isLive(now time.Time) bool {
	return now.Sub(time.UnixMilli(a.Started)) < login.TripTime
}

// addAttempt sets a cookie that comes back on a cross-site post.
func (c cookies) addAttempt(r *request, a attempt, now time.Time) error {
	value, err := json.Marshal(a)
	if err != nil {
		return err
	}
	options := sessions.Options{MaxAge: int(login.TripTime.Seconds())}
	others := c.attempts(r, now)
	name := attemptCookie + a.handle()
	if c.secure {
		name = c.takeSlot(r, others, cookieSize(len(value)))
	} else {
		for _, oldest := range others[:max(0, len(others)+1-maxPlainAttempts)] {
			c.clearAttempt(r, oldest)
		}
		// Safari drops Secure cookies over http, even on loopback, but sends one
		// with no SameSite. Chromium does the opposite after two minutes.
		if err := c.setWith(r, name+plainSuffix, string(value), options); err != nil {
			return err
		}
	}
	options.Secure = true
	options.SameSite = http.SameSiteNoneMode
	return c.setWith(r, name, string(value), options)
}

// cookieSize is at least what a value takes in a header, with its name, once it has been encoded,
// encrypted, signed and put in base64 twice.
func cookieSize(valueSize int) int { return valueSize*16/9 + 190 }

// takeSlot returns the name for a new attempt's cookie. There are only so many names, since tabs
// that a browser restores together cannot see each other's cookies. Those get the names in turn.
func (c cookies) takeSlot(r *request, others []attempt, size int) string {
	room := attemptRoom - size
	var kept []string
	for _, other := range slices.Backward(others) {
		if cookie, err := r.Cookie(c.prefix + other.cookie); err == nil {
			room -= len(cookie.Name) + len(cookie.Value)
		}
		if room < 0 {
			c.clearAttempt(r, other)
		} else {
			kept = append(kept, other.cookie)
		}
	}

	turn := c.turns.Add(1)
	name := func(tries uint64) string { return fmt.Sprint(attemptCookie, (turn+tries)%attemptSlots) }
	tries := uint64(0)
	for tries < attemptSlots && slices.Contains(kept, name(tries)) {
		tries++
	}
	return name(tries)
}

// attempts returns this browser's live attempts, oldest first.
func (c cookies) attempts(r *request, now time.Time) []attempt {
	var all []attempt
	for _, cookie := range r.Cookies() {
		if !strings.HasPrefix(cookie.Name, c.prefix+attemptCookie) {
			continue
		}
		name := strings.TrimPrefix(cookie.Name, c.prefix)
		a := attempt{cookie: strings.TrimSuffix(name, plainSuffix)}
		value := c.get(r, name)
		if json.Unmarshal([]byte(value), &a) == nil && a.isLive(now) && !slices.Contains(all, a) {
			all = append(all, a)
		}
	}
	slices.SortStableFunc(all, func(a, b attempt) int { return cmp.Compare(a.Started, b.Started) })
	return all
}

func (c cookies) clearAttempt(r *request, a attempt) {
	if !c.secure {
		c.clear(r, a.cookie+plainSuffix)
	}
	c.clearWith(r, a.cookie, true)
}
