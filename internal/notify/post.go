package notify

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"time"

	webhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
)

const maxReply = 64 << 10

var client = &http.Client{
	Timeout:       10 * time.Second,
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// envelope is the body of a json message.
type envelope[T any] struct {
	Type      api.Action `json:"type"`
	Timestamp time.Time  `json:"timestamp"`
	Data      T          `json:"data"`
}

// SendTest sends one test message at once. Its error holds no secret.
func SendTest(ctx context.Context, cfg *config.Config, to config.Endpoint, now time.Time) error {
	event := api.Event{
		Time:    now.UTC(),
		Action:  actionTest,
		Outcome: api.OutcomeOK,
		Detail:  "Someone ran rolefobd check --notify. Nobody's access has changed.",
	}
	body, err := render(cfg, to.Format, event)
	if err != nil {
		return err
	}
	_, err = post(ctx, to, newID(), body, now)
	return err
}

func render(cfg *config.Config, format string, e api.Event) ([]byte, error) {
	switch format {
	case config.FormatSlack:
		return json.Marshal(forSlack(describe(cfg, e)))
	case config.FormatTeams:
		return json.Marshal(forTeams(describe(cfg, e)))
	default:
		return json.Marshal(envelope[api.Event]{Type: e.Action, Timestamp: e.Time, Data: e})
	}
}

// Consult sends a request to a hook, once, and returns its answer. Anything but one of the three
// decisions is an error, which holds no secret.
func Consult(ctx context.Context, hook config.Endpoint, r api.Request, now time.Time) (api.HookAnswer, error) {
	body, err := json.Marshal(envelope[api.Request]{Type: api.ActionRequest, Timestamp: now.UTC(), Data: r})
	if err != nil {
		return api.HookAnswer{}, err
	}
	reply, err := post(ctx, hook, newID(), body, now)
	if err != nil {
		return api.HookAnswer{}, err
	}
	if reply.err != nil {
		return api.HookAnswer{}, withoutURL(reply.err)
	}
	var answer api.HookAnswer
	err = json.Unmarshal(bytes.TrimPrefix(reply.text, []byte("\uFEFF")), &answer)
	isDecision := slices.Contains([]string{api.HookDeny, api.HookContinue, api.HookApprove}, answer.Decision)
	if err != nil || !isDecision || len(reply.text) > maxReply {
		return api.HookAnswer{}, errors.New("its reply is not a short JSON object whose decision is deny, " +
			"continue or approve")
	}
	return answer, nil
}

// replyBody is that of a success. A message has been delivered even if that broke off.
type replyBody struct {
	text []byte
	err  error
}

// post makes one attempt. Its error quotes neither the URL nor the reply, which may repeat it.
func post(ctx context.Context, to config.Endpoint, id string, body []byte, now time.Time) (*replyBody, error) {
	to = to.Latest()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, to.URL, bytes.NewReader(body))
	if err != nil {
		return nil, withoutURL(err)
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "rolefob")
	if to.Format == config.FormatJSON {
		if err := sign(req.Header, to.SigningKey, id, body, now); err != nil {
			return nil, err
		}
	}

	reply, err := client.Do(req)
	if err != nil {
		return nil, withoutURL(err)
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, maxReply+1))
	if reply.StatusCode/100 == 2 {
		return &replyBody{text: text, err: err}, nil
	}
	return nil, &statusError{status: reply.StatusCode, retryAfter: retryAfter(reply.Header.Get("Retry-After"), now)}
}

func sign(header http.Header, key []byte, id string, body []byte, now time.Time) error {
	signer, err := webhooks.NewWebhookRaw(key)
	if err != nil {
		return err
	}
	signature, err := signer.Sign(id, now, body)
	if err != nil {
		return err
	}
	header.Set("Webhook-Id", id)
	header.Set("Webhook-Timestamp", strconv.FormatInt(now.Unix(), 10))
	header.Set("Webhook-Signature", signature)
	return nil
}

func retryAfter(value string, now time.Time) time.Duration {
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	if date, err := http.ParseTime(value); err == nil {
		return date.Sub(now)
	}
	return 0
}

// statusError is a reply other than a success.
type statusError struct {
	status     int
	retryAfter time.Duration
}

func (e *statusError) Error() string {
	advice := "check the URL, the format, and that the webhook still exists"
	switch {
	case e.status/100 == 3:
		advice = "rolefob follows no redirect, so give the final URL"
	case e.status == http.StatusTooManyRequests || e.status >= http.StatusInternalServerError:
		advice = "it is busy or failing"
	}
	return fmt.Sprintf("the endpoint answered %d; %s", e.status, advice)
}

// withoutURL says what kind of failure it was, since Go's own errors quote the URL or its host.
func withoutURL(err error) error {
	if _, ok := errors.AsType[*net.DNSError](err); ok {
		return errors.New("the endpoint's host was not found; check the URL and DNS")
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return errors.New("the endpoint's certificate is not trusted; check its name, dates and issuer")
	}
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		return errors.New("the endpoint did not answer in time; check the firewall and HTTPS_PROXY")
	}
	return errors.New("the connection to the endpoint failed; check the URL, the firewall and HTTPS_PROXY")
}
