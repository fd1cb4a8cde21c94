package web_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/rolefob/rolefob/internal/server"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestTheTerminalPageNamesThisServerAndTheDownload(t *testing.T) {
	t.Parallel()
	r := rig.New(t, func(r *rig.Rig) { r.Config.ClientURL = `https://tools.example.com/rolefob?os=a&b="c"` })
	const link = `href="https://tools.example.com/rolefob?os=a&amp;b=&#34;c&#34;"`
	page := r.Browser("").Get("/terminal").Want(http.StatusOK, "rolefob login --server "+r.URL+"<")
	rig.Contains(t, page.Body, link)
	r.SignIn("alice").Get("/").Want(http.StatusOK, `href="/terminal"`)
}

func TestTheTerminalPageWithNoDownloadSaysWhomToAsk(t *testing.T) {
	t.Parallel()
	page := rig.New(t).SignIn("alice").Get("/terminal").Want(http.StatusOK, "Ask your administrator")
	rig.Lacks(t, page.Body, "Download the client")
}

const linuxArchive = "rolefob_1.10.0_linux_amd64.tar.gz"

// withArchives makes a folder as packaging/release does, beside an older release and other files.
func withArchives(r *rig.Rig) {
	dir := r.T.TempDir()
	r.Config.ClientDir = dir
	for _, name := range []string{
		"rolefob_1.9.0_linux_amd64.tar.gz", "rolefob_1.10.0_darwin_arm64.tar.gz", "rolefob_1.10.0_windows_amd64.zip",
		"rolefob.key", "rolefob_1.10.0_linux_amd64.tar.gz.bak",
	} {
		rig.WriteFile(r.T, filepath.Join(dir, name), name)
	}
	stage, folder := r.T.TempDir(), strings.TrimSuffix(linuxArchive, ".tar.gz")
	rig.Must(r.T, os.Mkdir(filepath.Join(stage, folder), 0o700))
	rig.WriteFile(r.T, filepath.Join(stage, folder, "rolefob"), "the client")
	rig.Output(r.T, nil, rig.Program(r.T, "tar"), "-czf", filepath.Join(dir, linuxArchive), "-C", stage, folder)
}

func TestTheTerminalPageOffersTheVisitorsOwnDownload(t *testing.T) {
	t.Parallel()
	r := rig.New(t, withArchives)
	b := r.Browser("")
	for agent, name := range map[string]string{
		"Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7)": "rolefob_1.10.0_darwin_arm64.tar.gz",
		"Mozilla/5.0 (Windows NT 10.0; Win64; x64)":       "rolefob_1.10.0_windows_amd64.zip",
	} {
		b.Header.Set("User-Agent", agent)
		page := b.Get("/terminal").Want(http.StatusOK, `href="/terminal/`+name, fmt.Sprintf("%x", sha256.Sum256([]byte(name))))
		rig.Lacks(t, page.Body, "go install", "1.9.0", linuxArchive)
		rig.Equal(t, b.Get("/terminal/"+name).Body, name)
	}
	b.Header.Set("User-Agent", "Mozilla/5.0 (X11; Linux aarch64)")
	b.Get("/terminal").Want(http.StatusOK, "Choose your system")

	rig.Program(t, "curl")
	rig.Program(t, "sha256sum")
	commands := b.Get("/terminal?system=linux_amd64").Text("install")
	installed := rig.Output(t, rig.ScratchEnv(t), "sh", "-c", "cd && "+commands+" && cat .local/bin/rolefob")
	rig.Contains(t, installed, ": OK", "the client")
}

func TestOnlyTheReleasesOwnFilesAreServed(t *testing.T) {
	t.Parallel()
	r := rig.New(t, withArchives)
	b := r.Browser("")
	for _, name := range []string{"rolefob.key", linuxArchive + ".bak", "rolefob_1.9.0_linux_amd64.tar.gz", "..%2Frolefob.key"} {
		b.Get("/terminal/" + name).Want(http.StatusNotFound)
	}
	archive := rig.WriteFile(t, filepath.Join(r.Config.ClientDir, linuxArchive), "another")
	b.Get("/terminal/"+linuxArchive).Want(http.StatusServiceUnavailable, "restart the server")

	wantRefused := func(cause string) {
		t.Helper()
		_, err := server.New(t.Context(), r.Config, r.Options)
		rig.Contains(t, fmt.Sprint(err), "client_dir", cause)
	}
	list := rig.WriteFile(t, filepath.Join(r.Config.ClientDir, "checksums.txt"), "\ufeff00ff *"+linuxArchive+"\r\n")
	wantRefused("copy it again")
	rig.Must(t, errors.Join(os.Remove(list), os.Remove(archive), os.Symlink(r.Config.KeyFile, archive)))
	b.Get("/terminal/" + linuxArchive).Want(http.StatusServiceUnavailable)
	wantRefused("not a file of")
	r.Config.ClientDir = t.TempDir()
	wantRefused("has no archive")
}

func TestSlowDownloadsAreBounded(t *testing.T) {
	t.Parallel()
	r := rig.New(t, withArchives)
	var stalled, ended sync.WaitGroup
	release := make(chan struct{})
	for range 64 {
		stalled.Add(1)
		w := stallingWriter{ResponseWriter: httptest.NewRecorder(), stall: func() { stalled.Done(); <-release }}
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, r.URL+"/terminal/"+linuxArchive, nil)
		ended.Go(func() { r.Server.Handler.ServeHTTP(w, request) })
	}
	stalled.Wait()
	r.Browser("").Get("/terminal/"+linuxArchive).Want(http.StatusServiceUnavailable, "Too many downloads")
	close(release)
	ended.Wait()
	r.Browser("").Get("/terminal/" + linuxArchive).Want(http.StatusOK)
}

type stallingWriter struct {
	http.ResponseWriter
	stall func()
}

func (w stallingWriter) WriteHeader(int) { w.stall() }
