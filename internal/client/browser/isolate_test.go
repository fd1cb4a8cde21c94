package browser

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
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

func TestALinkThatWindowsWouldCutGoesByLoopback(t *testing.T) {
	dir := t.TempDir()
	script := "#!/bin/sh\necho \"$2\" >" + dir + "/given\n" +
		rig.Program(t, "curl") + " -so /dev/null -w '%{redirect_url}' \"$2\" >" + dir + "/landed\n"
	rundll := rig.WriteFile(t, filepath.Join(dir, "rundll32.exe"), script)
	rig.Must(t, os.Chmod(rundll, 0o700)) //nolint:gosec // it is run

	link := "http://127.0.0.1:1/?" + strings.Repeat("x", 2100)
	rig.Must(t, openWith(t.Context(), []string{rundll, "url.dll,FileProtocolHandler"}, link))
	rig.Lacks(t, rig.ReadFile(t, dir+"/given"), "xxx")
	rig.Equal(t, rig.ReadFile(t, dir+"/landed"), link)
}
