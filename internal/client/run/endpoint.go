package run

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// containerCredentials is what an SDK's container provider reads.
type containerCredentials struct {
	AccessKeyID     string `json:"AccessKeyId"`
	SecretAccessKey string `json:"SecretAccessKey"`
	Token           string `json:"Token"`
	Expiration      string `json:"Expiration"`
	AccountID       string `json:"AccountId"`
}

type containerError struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Serving runs a program, and serves it the current session on loopback until it ends. It
// returns the program's exit code.
func Serving(
	ctx context.Context, current func() api.Session, path string, argv []string, say termtext.Say,
) (int, error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		return 0, fmt.Errorf("--refresh needs a port on loopback: %w", err)
	}
	token := rand.Text() + rand.Text()
	server := &http.Server{Handler: endpoint(token, current), ReadHeaderTimeout: 10 * time.Second}
	defer server.Close()
	go func() { _ = server.Serve(listener) }() // until it is closed

	env := append(keylessEnviron(current(), say),
		"AWS_CONTAINER_CREDENTIALS_FULL_URI=http://"+listener.Addr().String()+"/",
		"AWS_CONTAINER_AUTHORIZATION_TOKEN="+token)
	return supervise(&exec.Cmd{
		Path:   path,
		Args:   argv,
		Env:    env,
		Stdin:  os.Stdin,
		Stdout: os.Stdout,
		Stderr: os.Stderr,
	})
}

// endpoint gives the current session to whoever has the token, and never waits.
func endpoint(token string, current func() api.Session) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		if subtle.ConstantTimeCompare([]byte(req.Header.Get("Authorization")), []byte(token)) != 1 {
			replyJSON(w, http.StatusUnauthorized, containerError{
				Code:    "Unauthorized",
				Message: "send AWS_CONTAINER_AUTHORIZATION_TOKEN as the Authorization header",
			})
			return
		}

		s := current()
		if time.Now().After(s.Expiration) {
			replyJSON(w, http.StatusServiceUnavailable, containerError{
				Code:    "SessionExpired",
				Message: "rolefob has not been able to renew the session; run `rolefob login`",
			})
			return
		}
		replyJSON(w, http.StatusOK, containerCredentials{
			AccessKeyID:     s.AccessKeyID,
			SecretAccessKey: s.SecretAccessKey,
			Token:           s.SessionToken,
			Expiration:      s.Expiration.UTC().Format(time.RFC3339),
			AccountID:       s.AccountID,
		})
	}
}

func replyJSON[T containerCredentials | containerError](w http.ResponseWriter, status int, body T) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // the caller has gone
}
