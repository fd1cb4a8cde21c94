package client

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/browser"
)

const browserPatience = 5 * time.Minute

// The page that the browser ends on is callbackPage and then one of the texts.
const (
	callbackPage = `<!DOCTYPE html><html lang="en"><meta name="color-scheme" content="light dark">` +
		`<meta name="viewport" content="width=device-width"><title>rolefob</title><link rel="icon" href="data:,">` +
		`<p style="font:1.1rem system-ui;margin:4rem 1rem;text-align:center">`
	signedInText = "You are signed in. You can close this tab, and go back to the terminal.</p>" +
		"<script>window.close()</script>"
	notSignedInText = "The terminal was not signed in. It shows why.</p>"
)

// loopbackFlow signs in through a browser on this machine, which brings a code
// back to a port that we listen on.
func (c *Client) loopbackFlow(ctx context.Context, f flow) (string, error) {
	state := rand.Text()
	replies := make(chan url.Values, 1)
	origin, stop, err := browser.Serve(ctx, callback(state, replies))
	if err != nil {
		return "", fmt.Errorf("%w; try --device", err)
	}
	defer stop()

	f.config.RedirectURL = origin + api.CallbackPath
	verifier := oauth2.GenerateVerifier()
	link := f.config.AuthCodeURL(state, append(f.startParams, oauth2.S256ChallengeOption(verifier))...)
	c.Say("Signing in through your browser. If no tab opens, visit\n\n    %s\n", link)
	waiting, giveUp := context.WithCancelCause(ctx)
	defer giveUp(nil)
	go c.openTab(waiting, link, f, giveUp)

	code, err := awaitCode(waiting, replies)
	if err != nil {
		return "", err
	}
	token, err := f.config.Exchange(ctx, code, append(f.tokenParams, oauth2.VerifierOption(verifier))...)
	if err != nil {
		return "", c.explainOAuth(err)
	}
	return token.AccessToken, nil
}

// openTab gives up where the browser fails, and nobody could read the link.
func (c *Client) openTab(ctx context.Context, link string, f flow, giveUp context.CancelCauseFunc) {
	err := browser.Open(ctx, link)
	switch {
	case err == nil || ctx.Err() != nil:
	case f.isUnasked && !hasTerminal():
		giveUp(fmt.Errorf("a sign-in is needed, and the browser did not start (%w); run `rolefob login`", err))
	default:
		c.Say("The browser did not start (%v). Set BROWSER, or use --device.", err)
	}
}

// checkIsRolefob calls the server with no token, which rolefob answers by asking
// for a sign-in.
func (c *Client) checkIsRolefob(ctx context.Context) error {
	_, err := get[api.Me](ctx, c, "", "me")
	if err == nil {
		return fmt.Errorf("%s is not a rolefob server; check the address", c.Server)
	}
	if needsSignIn(err) {
		return nil
	}
	return err
}

// callback takes the browser's return. Anything without our state is ignored,
// since any web page can send requests to loopback.
func callback(state string, replies chan<- url.Values) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		if r.URL.Path != api.CallbackPath || query.Get("state") != state {
			http.NotFound(w, r)
			return
		}

		text := signedInText
		if query.Has("error") {
			text = notSignedInText
		}
		w.Header().Set("Content-Type", "text/html; charset=utf-8")
		w.Header().Set("Cache-Control", "no-store")
		fmt.Fprint(w, callbackPage+text)

		select {
		case replies <- query:
		default: // only the first reply counts
		}
	}
}

func awaitCode(ctx context.Context, replies <-chan url.Values) (string, error) {
	select {
	case <-ctx.Done():
		return "", context.Cause(ctx)
	case <-time.After(browserPatience):
		return "", errSignInTimedOut
	case reply := <-replies:
		if reply.Has("error") {
			return "", fmt.Errorf("the sign-in was refused. %s", reply.Get("error_description"))
		}
		return reply.Get("code"), nil
	}
}
