package client

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/oauth2"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/browser"
	"github.com/rolefob/rolefob/internal/problem"
)

var errSignInTimedOut = errors.New("the sign-in was not finished in time; run the command again")

// renewal says which login a sign-in should renew.
type renewal struct {
	// token is that login's. If it is empty, the sign-in makes a new login.
	token string
	// orNew accepts a new login where that one cannot be renewed.
	orNew bool
	// isUnasked means that a command needs it, so that nobody may be reading what is said.
	isUnasked bool
}

// flow is what the device flow and the loopback flow have in common.
type flow struct {
	config *oauth2.Config
	// startParams go with the first request, and tokenParams with the one for the token.
	startParams []oauth2.AuthCodeOption
	tokenParams []oauth2.AuthCodeOption
	isUnasked   bool
}

func (c *Client) prefersDeviceFlow() bool {
	if c.Device != nil {
		return *c.Device
	}
	// Over SSH, even a browser that BROWSER reaches cannot come back to our loopback.
	return browser.OverSSH() || !browser.Exists()
}

// authorize runs an OAuth flow, and returns the token.
func (c *Client) authorize(ctx context.Context, renew renewal) (string, error) {
	// Finding out now beats waiting for a tab that shows an error.
	if err := c.checkIsRolefob(ctx); err != nil {
		return "", err
	}
	ctx = context.WithValue(ctx, oauth2.HTTPClient, httpClient())
	f := c.newFlow(renew)
	if !c.prefersDeviceFlow() {
		return c.loopbackFlow(ctx, f)
	}

	token, err := c.deviceFlow(ctx, f)
	// Where the server has device codes off, and nobody insisted, try the other way.
	if problem.Is(err, problem.Forbidden) && c.Device == nil {
		c.Say("Device codes are switched off here. The browser must run on this machine, " +
			"or have the port of the link's redirect_uri forwarded to it.")
		return c.loopbackFlow(ctx, f)
	}
	return token, err
}

func (c *Client) newFlow(renew renewal) flow {
	host, _ := os.Hostname() // it is only a label
	f := flow{
		config: &oauth2.Config{
			ClientID: api.ClientID,
			Endpoint: oauth2.Endpoint{
				AuthStyle:     oauth2.AuthStyleInParams,
				AuthURL:       c.Server + api.AuthorizePath,
				DeviceAuthURL: c.Server + api.DevicePath,
				TokenURL:      c.Server + api.TokenPath,
			},
		},
		startParams: []oauth2.AuthCodeOption{oauth2.SetAuthURLParam(api.ParamHost, host)},
		isUnasked:   renew.isUnasked,
	}

	// The browser sees only a hash of the token. The token itself goes straight to
	// the server.
	if renew.token != "" {
		id := sha256.Sum256([]byte(renew.token))
		f.startParams = append(f.startParams, oauth2.SetAuthURLParam(api.ParamRenew, hex.EncodeToString(id[:])))
		f.tokenParams = append(f.tokenParams, oauth2.SetAuthURLParam(api.ParamRenewToken, renew.token))
	}
	if renew.orNew {
		f.startParams = append(f.startParams, oauth2.SetAuthURLParam(api.ParamOrNew, "1"))
	}
	return f
}

// deviceFlow has the person type a code in any browser.
func (c *Client) deviceFlow(ctx context.Context, f flow) (string, error) {
	started, err := f.config.DeviceAuth(ctx, f.startParams...)
	if err != nil {
		return "", c.explainOAuth(err)
	}
	c.Say("To sign in, open %s in any browser, and type the code\n\n    %s\n",
		started.VerificationURI, started.UserCode)

	token, err := c.pollForToken(ctx, f, started)
	if err != nil {
		return "", c.explainOAuth(err)
	}
	return token.AccessToken, nil
}

// pollForToken outlasts breaks in the network, until the code expires. After each
// it polls less often, as RFC 8628 section 3.5 asks.
func (c *Client) pollForToken(ctx context.Context, f flow, code *oauth2.DeviceAuthResponse) (*oauth2.Token, error) {
	const slowestInterval = 30 // seconds
	for breaks := 0; ; breaks++ {
		token, err := f.config.DeviceAccessToken(ctx, code, f.tokenParams...)
		if err == nil || ctx.Err() != nil || !isDroppedPoll(err) || time.Now().After(code.Expiry) {
			return token, err
		}
		if breaks == 0 {
			c.Say("The server is not answering. Still waiting.")
		}
		code.Interval = max(code.Interval, min(2*code.Interval, slowestInterval))
	}
}

func isDroppedPoll(err error) bool {
	reply, answered := errors.AsType[*oauth2.RetrieveError](err)
	return !answered || isPassing(reply.Response.StatusCode)
}

// explainOAuth turns an error of the OAuth library into one for the person.
func (c *Client) explainOAuth(err error) error {
	if errors.Is(err, context.Canceled) {
		return err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errSignInTimedOut
	}
	reply, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return c.unreachable(err)
	}

	switch reply.ErrorCode {
	case "":
		return c.refusalIn(reply.Response, reply.Body)
	case "expired_token":
		return errSignInTimedOut
	case "access_denied":
		return errors.New("the sign-in was denied in the browser")
	default:
		return fmt.Errorf("the server refused the sign-in (%s); run `rolefob login` again", reply.ErrorCode)
	}
}
