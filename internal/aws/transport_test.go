package aws

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/config"
)

// closedEarly is the SDK's request body once a quick reply has made the SDK close it.
type closedEarly struct {
	io.ReadCloser
	t *testing.T
}

func (c closedEarly) WriteTo(io.Writer) (int64, error) {
	c.t.Error("the transport used WriteTo, whose failure races the reply")
	return 0, io.EOF
}

func TestEachTryAtSTSIsBoundedByDefault(t *testing.T) {
	if got := New(Options{Config: &config.Config{}}).http.Timeout; got != 7*time.Second {
		t.Errorf("a try may take %v", got)
	}
}

func TestAQuickReplyIsReadWhole(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(w, r.Body)
	}))
	defer server.Close()

	body := closedEarly{ReadCloser: io.NopCloser(strings.NewReader("hello")), t: t}
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, server.URL, body)
	if err != nil {
		t.Fatal(err)
	}
	request.ContentLength = int64(len("hello"))
	reply, err := newHTTPClient().Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer reply.Body.Close()
	if got, err := io.ReadAll(reply.Body); string(got) != "hello" {
		t.Errorf("read %q, %v", got, err)
	}
}
