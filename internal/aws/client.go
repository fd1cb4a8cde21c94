// Package aws makes rolefob's calls to STS, Organizations and the console's sign-in
// service, and puts their errors in plain words. Who may have what is decided before:
// only the broker has a Client, and asks it for what it has authorised.
package aws

import (
	"cmp"
	"net/http"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/metrics"
)

// attemptTimeout bounds each try at a call.
const attemptTimeout = 7 * time.Second

// Options are what a Client works with.
type Options struct {
	Config  *config.Config
	Metrics *metrics.Metrics
	Maxima  Maxima
	Now     func() time.Time
	// ServerIdentity, if set, replaces the SDK's default chain.
	ServerIdentity sdk.CredentialsProvider
	// STSTimeout, if set, replaces attemptTimeout.
	STSTimeout time.Duration
}

// Client calls AWS.
type Client struct {
	cfg     *config.Config
	sts     *sts.Client
	http    *http.Client
	metrics *metrics.Metrics
	maxima  Maxima
	now     func() time.Time

	keys *serverKeys
}

// New builds a client from rolefob's config alone. It reads no AWS config file,
// instance metadata, or AWS variable but AWS_CA_BUNDLE.
func New(o Options) *Client {
	httpClient := newHTTPClient()
	httpClient.Timeout = cmp.Or(o.STSTimeout, attemptTimeout)
	options := sts.Options{HTTPClient: httpClient, Retryer: newRetryer()}
	if endpoint := o.Config.AWS.STSEndpoint; endpoint != "" {
		options.BaseEndpoint = &endpoint
	}
	if o.Config.AWS.FIPS {
		options.EndpointOptions.UseFIPSEndpoint = sdk.FIPSEndpointStateEnabled
	}
	return &Client{
		cfg:     o.Config,
		sts:     sts.New(options),
		http:    httpClient,
		metrics: o.Metrics,
		maxima:  o.Maxima,
		now:     o.Now,
		keys:    newServerKeys(o.Config, o.ServerIdentity),
	}
}

func newRetryer() sdk.Retryer {
	return retry.NewStandard(func(o *retry.StandardOptions) {
		o.MaxBackoff = time.Second
		o.RateLimiter = ratelimit.None
	})
}

// observe counts a finished call in the metrics.
func (c *Client) observe(op operation, start time.Time, err error) {
	c.metrics.STSSeconds.WithLabelValues(string(op)).Observe(time.Since(start).Seconds())
	if err != nil {
		code := cmp.Or(readFailure(err).code, "unreachable")
		c.metrics.STSErrors.WithLabelValues(string(op), code).Inc()
	}
}
