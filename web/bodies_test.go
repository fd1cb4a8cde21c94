package web_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

// stalledPost sends a body to the ACS, and never ends it. The function that it
// returns breaks the connection, and returns the reply.
func stalledPost(r *rig.Rig, body []byte) func() *httptest.ResponseRecorder {
	received, sender := io.Pipe()
	reply, done := httptest.NewRecorder(), make(chan struct{})
	go func() {
		defer close(done)
		defer received.Close()
		req := httptest.NewRequestWithContext(r.T.Context(), http.MethodPost, r.URL+"/saml/acs", received)
		r.Server.Handler.ServeHTTP(reply, req)
	}()
	// The empty write returns once the server has counted the body, and wants more.
	for _, part := range [][]byte{body, nil} {
		_, err := sender.Write(part)
		rig.Must(r.T, err)
	}
	return func() *httptest.ResponseRecorder {
		sender.CloseWithError(io.ErrUnexpectedEOF)
		<-done
		return reply
	}
}

func TestABodyThatIsCutShortIsNotHandled(t *testing.T) {
	t.Parallel()
	hangUp := stalledPost(rig.New(t), []byte("SAMLResponse="))
	reply := hangUp()
	rig.Equal(t, reply.Code, http.StatusBadRequest)
	rig.Contains(t, reply.Body.String(), "did not arrive whole")
}

func TestAnAddressThatFillsMemoryWithBodiesKeepsOutOnlyItsOwnLargeOnes(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	largest := make([]byte, 256<<10)
	var hangUps []func() *httptest.ResponseRecorder
	for range (32 << 20) / len(largest) {
		hangUps = append(hangUps, stalledPost(r, largest))
	}
	large := httptest.NewRecorder()
	post := httptest.NewRequestWithContext(t.Context(), http.MethodPost, r.URL+"/saml/acs", bytes.NewReader(largest))
	r.Server.Handler.ServeHTTP(large, post)
	fromElsewhere := r.Browser("").PostResponse(r.Response("max", ""))
	small := b.API("credentials", rig.ReadOnly)
	for _, hangUp := range hangUps {
		hangUp()
	}
	rig.Equal(t, large.Code, http.StatusServiceUnavailable)
	rig.Contains(t, large.Body.String(), "too many requests at once")
	fromElsewhere.Want(http.StatusOK)
	small.Want(http.StatusOK)
}
