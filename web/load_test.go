package web

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/internal/login"
)

// requestFrom is a stranger's, unless it has a person's ID.
func requestFrom(t *testing.T, address, personID string, body io.Reader) *request {
	caller := &login.Caller{Address: address}
	if personID != "" {
		caller.Person = &identity.Person{}
		caller.Login.PersonID = personID
	}
	post := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", body)
	return &request{Request: post, w: &statusWriter{}, caller: caller}
}

func wantCounts(t *testing.T, got []int, want ...int) {
	t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("admitted %v, want %v", got, want)
	}
}

func TestRequestsInHandAreBoundedAndNoCallerTakesThemAll(t *testing.T) {
	l := newLoad()
	var leaves []func()
	fill := func(address, personID string) (admitted int) {
		for range maxInFlight {
			if leave, err := l.admit(requestFrom(t, address, personID, nil)); err == nil {
				leaves = append(leaves, leave)
				admitted++
			}
		}
		return admitted
	}
	admitted := []int{fill("2001:db8::1", ""), fill("2001:db8::2", ""), fill("2001:db8::1", "mallory")}
	wantCounts(t, append(admitted, fill("2001:db8::1", "sam"), fill("192.0.2.1", "alice")), 512, 0, 256, 256, 0)

	for _, leave := range leaves {
		leave()
	}
	wantCounts(t, []int{len(l.callers), fill("192.0.2.1", "alice")}, 0, 256)
}

func TestBodiesInHandAreBoundedAndLargeOnesKeepOutNoSmallOne(t *testing.T) {
	l := newLoad()
	var releases []func()
	fill := func(address string, size, tries int) (admitted int) {
		for range tries {
			release, err := l.readBody(requestFrom(t, address, "", strings.NewReader(strings.Repeat("x", size))), maxACSBody)
			if err != nil {
				release()
				continue
			}
			releases = append(releases, release)
			admitted++
		}
		return admitted
	}
	large := []int{fill("192.0.2.1", maxACSBody, 130), fill("192.0.2.2", maxACSBody, 130), fill("192.0.2.3", maxACSBody, 1)}
	wantCounts(t, append(large, fill("192.0.2.1", smallBody, 3)), 128, 128, 0, 3)

	for _, release := range releases {
		release()
	}
	wantCounts(t, []int{l.bytes, len(l.bytesFrom)}, 0, 0)
}
