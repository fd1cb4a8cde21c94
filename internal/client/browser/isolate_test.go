package browser

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"testing"

	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestWithNoSuitableBrowserNoneIsFound(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	t.Setenv("BROWSER", "lynx")
	if _, found := browserWithProfiles(); found {
		t.Skip("this system has a browser outside PATH")
	}
	_, err := FindIsolated()
	rig.Equal(t, errors.Is(err, errCannotIsolate), true)
}

func TestAnIsolatedBrowserOpensOnlyAWebLink(t *testing.T) {
	profile := filepath.Join(t.TempDir(), "profile")
	browser := Isolated{command: []string{filepath.Join(t.TempDir(), "absent")}, profile: profile}
	rig.Equal(t, browser.Open(t.Context(), "file:///etc/hostname") != nil, true)
	_, err := os.Stat(profile)
	rig.Equal(t, os.IsNotExist(err), true)
}

func TestALinkIsHandedOverOnce(t *testing.T) {
	handler := redirectOnce("/random", "https://example.com/", make(chan struct{}))
	for _, want := range []int{http.StatusSeeOther, http.StatusNotFound} {
		reply := httptest.NewRecorder()
		handler(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/random", nil))
		if reply.Code != want {
			t.Errorf("got %d, want %d", reply.Code, want)
		}
	}
}
