package aws

import (
	"context"
	"net/http"
	"sync"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	sdkconfig "github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/credentials/stscreds"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// serverKeys finds the server's own AWS credentials. Nothing else reads the server's
// AWS configuration.
type serverKeys struct {
	cfg *config.Config
	// fixed, if set, replaces the SDK's default chain.
	fixed sdk.CredentialsProvider
	http  *http.Client

	mu sync.Mutex
	// profiles holds the identities that have worked, by AWS profile.
	profiles map[string]sdk.CredentialsProvider
}

func newServerKeys(cfg *config.Config, fixed sdk.CredentialsProvider) *serverKeys {
	return &serverKeys{cfg: cfg, fixed: fixed, http: newHTTPClient(), profiles: map[string]sdk.CredentialsProvider{}}
}

// signer returns the profile's credentials. One that does not work is not kept, nor are
// keys with no expiry, so that mending or rotating them needs no restart.
func (k *serverKeys) signer(
	ctx context.Context, profile string, partition iam.Partition,
) (sdk.CredentialsProvider, error) {
	if k.fixed != nil {
		return k.fixed, nil
	}
	k.mu.Lock()
	signer, loaded := k.profiles[profile]
	k.mu.Unlock()

	if !loaded {
		cfg, err := sdkconfig.LoadDefaultConfig(ctx,
			sdkconfig.WithSharedConfigProfile(profile),
			sdkconfig.WithRegion(k.cfg.AWS.RegionFor(partition)),
			sdkconfig.WithAssumeRoleCredentialOptions(k.routeAssumeRole),
			sdkconfig.WithWebIdentityRoleCredentialOptions(k.routeWebIdentity))
		if err != nil {
			return nil, err
		}
		signer = cfg.Credentials
	}
	keys, err := signer.Retrieve(ctx)
	if err != nil || !keys.CanExpire {
		return signer, err
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	k.profiles[profile] = signer
	return signer, nil
}

func (k *serverKeys) routeAssumeRole(o *stscreds.AssumeRoleOptions) {
	// The SDK also calls this before it has a client, to check the options.
	if client, ok := o.Client.(*sts.Client); ok {
		o.Client = k.routed(client)
	}
}

func (k *serverKeys) routeWebIdentity(o *stscreds.WebIdentityRoleOptions) {
	if client, ok := o.Client.(*sts.Client); ok {
		o.Client = k.routed(client)
	}
}

// routed returns a client with the same signer that obeys aws.sts_endpoint and
// aws.fips. If neither is set, the server's AWS configuration decides.
func (k *serverKeys) routed(client *sts.Client) *sts.Client {
	settings := k.cfg.AWS
	if settings.STSEndpoint == "" && !settings.FIPS {
		return client
	}
	options := sts.Options{
		Region:       client.Options().Region,
		Credentials:  client.Options().Credentials,
		HTTPClient:   k.http,
		Retryer:      newRetryer(),
		BaseEndpoint: optional(settings.STSEndpoint),
	}
	if settings.FIPS {
		options.EndpointOptions.UseFIPSEndpoint = sdk.FIPSEndpointStateEnabled
	}
	return sts.New(options)
}
