package client

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

var errNotAClaimURL = errors.New("that is not a grant's link; it looks like https://aws.example.com/claim/…")

// SplitClaimURL returns the server and the token of a grant's link.
func SplitClaimURL(link string) (server, token string, err error) {
	u, err := url.Parse(strings.Trim(link, " \t\r\n<>"))
	if err != nil || u.Host == "" {
		return "", "", errNotAClaimURL
	}
	token, ok := strings.CutPrefix(strings.TrimSuffix(u.Path, "/"), "/claim/")
	if !ok || token == "" {
		return "", "", errNotAClaimURL
	}
	return u.Scheme + "://" + u.Host, token, nil
}

// Claim claims a grant, or returns the session that this machine claimed before.
func (c *Client) Claim(ctx context.Context, token, code string) (api.Session, error) {
	invitation, err := post[api.Invitation](ctx, c, "", "claims/preview", api.ClaimRequest{Token: token})
	if err != nil {
		return api.Session{}, err
	}
	pending := invitation.State == api.Pending
	if pending {
		c.Say("%s", describeInvitation(invitation))
	}

	needsCode := pending && invitation.Claim == api.ClaimByCode
	if needsCode && code == "" && !c.NonInteractive {
		fmt.Fprint(c.Messages, "The code that the helpdesk gave you: ")
		code = readLine(os.Stdin)
	}

	retry, err := c.retrySecret(ctx)
	if err != nil {
		return api.Session{}, err
	}
	request := api.ClaimRequest{Token: token, Code: code, Retry: retry}

	needsLogin := pending && invitation.Claim == api.ClaimBySSO
	if !needsLogin {
		return post[api.Session](ctx, c, c.savedLogin().Token, "claims", request)
	}
	var session api.Session
	err = c.withLogin(ctx, func(l login) (err error) {
		session, err = post[api.Session](ctx, c, l.Token, "claims", request)
		return err
	})
	return session, err
}

// ClaimedConsole returns a console link for a grant that this machine claimed.
func (c *Client) ClaimedConsole(ctx context.Context, token string) (api.Console, error) {
	retry, err := c.retrySecret(ctx)
	if err != nil {
		return api.Console{}, err
	}
	request := api.ClaimRequest{Token: token, Retry: retry}
	return post[api.Console](ctx, c, c.savedLogin().Token, "claims/console", request)
}

func describeInvitation(invitation api.Invitation) string {
	offer := cmp.Or(invitation.Description, invitation.Offer)
	left := api.Span(time.Until(invitation.Expiration))
	text := fmt.Sprintf("%s offers %s to %s, for %s from now.", invitation.Operator, offer, invitation.Recipient, left)
	return termtext.OneLine(text)
}

// retrySecret returns the secret by which the server knows that this machine
// made a claim. It is saved before the claim, so that a lost reply loses nothing.
func (c *Client) retrySecret(ctx context.Context) (string, error) {
	path := c.cacheFile("claimer")
	var secret string
	err := disk.WithLock(ctx, path, func() error {
		secret, _ = disk.Read[string](path)
		if len(secret) >= 32 {
			return nil
		}
		secret = rand.Text() + rand.Text()
		return disk.Write(path, secret)
	})
	return secret, err
}
