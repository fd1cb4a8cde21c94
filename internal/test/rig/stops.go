package rig

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"time"

	sdk "github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/rolefob/rolefob/internal/api"
)

// STS is the sandbox's, as the holder of a session calls it.
func (r *Rig) STS(s api.Session) *sts.Client {
	return sts.New(sts.Options{
		Region:       "us-east-1",
		BaseEndpoint: sdk.String(r.SandboxURL + "/sts"),
		Credentials:  credentials.NewStaticCredentialsProvider(s.AccessKeyID, s.SecretAccessKey, s.SessionToken),
		Retryer:      sdk.NopRetryer{},
	})
}

// Working reports of each session whether AWS still lets it act. GetCallerIdentity would not tell.
func (r *Rig) Working(sessions ...api.Session) []bool {
	const form = "Action=ListAccountAliases&Version=2010-05-08"
	hash := fmt.Sprintf("%x", sha256.Sum256([]byte(form)))
	var working []bool
	for _, s := range sessions {
		req, err := http.NewRequestWithContext(r.T.Context(), http.MethodPost, r.SandboxURL+"/sts", strings.NewReader(form))
		Must(r.T, err)
		keys := sdk.Credentials{
			AccessKeyID:     s.AccessKeyID,
			SecretAccessKey: s.SecretAccessKey,
			SessionToken:    s.SessionToken,
		}
		Must(r.T, v4.NewSigner().SignHTTP(r.T.Context(), keys, req, hash, "iam", "us-east-1", time.Now()))
		reply, err := http.DefaultClient.Do(req)
		Must(r.T, err)
		reply.Body.Close()
		working = append(working, reply.StatusCode == http.StatusOK)
	}
	return working
}

// ApplyStops does what a running server does each second.
func (r *Rig) ApplyStops() { r.Server.ApplyStops(r.T.Context()) }

// Revoke makes a revocation, which must be taken, and lets the server tell AWS.
func (r *Rig) Revoke(b *Browser, request api.RevocationRequest) api.Revocation {
	r.T.Helper()
	request.Reason = "INC-9"
	made := JSON[api.Revocation](b.API("revocations", request))
	r.ApplyStops()
	return made
}

// Revocation reads one again.
func (b *Browser) Revocation(made api.Revocation) api.Revocation {
	b.rig.T.Helper()
	return JSON[api.Revocation](b.Get("/api/v1/revocations/" + made.ID))
}

// Delete calls the API.
func (b *Browser) Delete(path string) *Page { return b.Do(http.MethodDelete, "/api/v1/"+path, "", "") }
