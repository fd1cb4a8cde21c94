package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// login is the client's state with one server.
type login struct {
	Token string `json:"token"`
	Me    api.Me `json:"me"`
	// Stamp changes with each sign-in, so that a waiter can tell that one happened.
	Stamp string `json:"stamp"`
}

// signInKind is what this process has done to the login.
type signInKind int

const (
	notSignedIn signInKind = iota
	signedInAgain
	signedInAnew
)

// ErrSignedOut means that there is no login.
var ErrSignedOut = errors.New("you are not signed in; run `rolefob login`")

// savedLogin returns the login in the cache, or a zero one if it is missing or
// damaged.
func (c *Client) savedLogin() login {
	l, _ := disk.Read[login](c.cacheFile("login"))
	unfitForHeader := func(r rune) bool { return r <= ' ' || r > '~' }
	if l.Me.ID == "" || strings.ContainsFunc(l.Token, unfitForHeader) {
		return login{}
	}
	return l
}

// Login signs in now. It renews the present login without a click, unless that
// is nearly over or another person answers in the browser.
func (c *Client) Login(ctx context.Context) (api.Me, error) {
	if c.NonInteractive {
		return api.Me{}, errors.New("signing in needs a person, and this run is non-interactive")
	}

	err := c.aheadOfWaiters(ctx, func() error {
		old := c.savedLogin()
		renew := renewal{orNew: true}
		if old.Me.LoginExpiration.Sub(c.Now()) > time.Hour && !c.prefersDeviceFlow() {
			renew.token = old.Token
		}
		if err := c.signIn(ctx, renew); err != nil {
			return err
		}

		if old.Token != "" && old.Token != c.savedLogin().Token {
			_ = c.endLogin(ctx, old.Token) // it may have ended already, and will by itself
		}
		return nil
	})
	if err != nil {
		return api.Me{}, err
	}
	return c.savedLogin().Me, nil
}

// signIn gets a token, or renews one, and saves the login.
func (c *Client) signIn(ctx context.Context, renew renewal) error {
	token, err := c.authorize(ctx, renew)
	if err != nil {
		return err
	}
	me, err := get[api.Me](ctx, c, token, "me")
	if err != nil {
		return err
	}

	old := c.savedLogin()
	if renew.isUnasked && c.isStranger(me, old) {
		_ = c.endLogin(ctx, token) // nobody has it, and it ends by itself
		return fmt.Errorf("the browser answered as %s, and this login and its profiles are someone else's; "+
			"run `rolefob login --identity %s`, with --device to use another browser",
			termtext.OneLine(me.Name), cmp.Or(c.Identity, DefaultIdentity))
	}

	// One person's sessions must not pass to the next, and those of a login that
	// has ended may have been stopped with it.
	if me.ID != old.Me.ID || (token != old.Token && c.hasEnded(ctx, old)) {
		if err := os.RemoveAll(c.sessionsDir()); err != nil {
			return err
		}
	}
	if me.ID != old.Me.ID {
		if err := os.RemoveAll(c.usesDir()); err != nil {
			return err
		}
	}
	c.sweepSessions()

	l := login{Token: token, Me: me, Stamp: rand.Text()}
	if _, err := c.fetchRoles(ctx, l); err != nil {
		return err
	}

	if disk.LoadSettings().Server == "" && !c.Guest {
		err := disk.Remember(func(s *disk.Settings) { s.Server = c.Server })
		if err != nil {
			return err
		}
	}
	c.signedIn = signedInAnew
	if token == old.Token {
		c.signedIn = signedInAgain
	}
	os.Remove(c.cacheFile("unanswered"))
	return errors.Join(disk.Write(c.cacheFile("login"), l), disk.ForgetAnswers())
}

// isStranger reports whether taking a sign-in would change whose a second login, or any profile, is.
func (c *Client) isStranger(me api.Me, old login) bool {
	if me.ID == old.Me.ID {
		return false
	}
	editor := c.Profiles()
	editor.Person = me
	return c.Identity != "" && old.Me.ID != "" || editor.CheckOwner() != nil
}

func (c *Client) hasEnded(ctx context.Context, l login) bool {
	_, err := get[api.Me](ctx, c, l.Token, "me")
	return needsSignIn(err)
}

// Logout ends the login on the server, and erases the cache in any case.
func (c *Client) Logout(ctx context.Context) error {
	var notEnded error
	if disk.OpenKeyring() != nil {
		notEnded = fmt.Errorf("the cache is erased, but the keyring gave no key to read the login with; "+
			"end it at %s/logins", c.Server)
	}
	if token := c.savedLogin().Token; token != "" {
		err := c.endLogin(ctx, token)
		if err != nil && !needsSignIn(err) {
			// Not wrapped, or Explain would show the server's problem in place of this.
			notEnded = fmt.Errorf("the cache is erased, but the login was not ended on the server; "+
				"end it at %s/logins (%s)", c.Server, err.Error())
		}
	}
	return errors.Join(os.RemoveAll(c.dir), disk.ForgetAnswers(), notEnded)
}

func (c *Client) endLogin(ctx context.Context, token string) error {
	_, err := post[struct{}](ctx, c, token, "logout", struct{}{})
	return err
}
