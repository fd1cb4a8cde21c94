package web

import (
	"cmp"
	"errors"
	"io/fs"
	"net/http"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/release"
	"github.com/rolefob/rolefob/templates"
)

const (
	// maxDownloads keeps slow ones from taking the places of other requests.
	maxDownloads     = 64
	downloadPatience = 10 * time.Minute
)

// installPage needs no login, since someone who claims a grant may have none.
func (s *server) installPage(r *request) error {
	view := templates.TerminalView{
		URL:      s.Config.URL,
		Download: s.Config.ClientURL,
		Archives: s.Client.Archives,
		System:   cmp.Or(r.Form.Get("system"), systemOf(r.UserAgent())),
	}
	return s.page(r, "Terminal", templates.Terminal(view))
}

// systemOf is a guess. Every Mac's browser says Intel, and most Macs are not.
func systemOf(userAgent string) string {
	switch firstSign(userAgent, systemSigns) {
	case "Windows":
		return "windows_amd64"
	case "macOS":
		return "darwin_arm64"
	case "Linux":
		if strings.Contains(userAgent, "aarch64") || strings.Contains(userAgent, "arm64") {
			return "linux_arm64"
		}
		return "linux_amd64"
	}
	return ""
}

func (s *server) downloadClient(r *request) error {
	name := r.PathValue("name")
	file, err := s.Client.Open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return problem.New(problem.NotFound, "This server has no such download.", "The Terminal page lists them.")
	}
	if errors.Is(err, release.ErrChanged) {
		return problem.New(problem.Unavailable, "That file has changed since its checksum was taken.",
			"Ask your administrator to restart the server.").Because(err)
	}
	defer file.Close()

	defer s.downloads.Add(-1)
	if s.downloads.Add(1) > maxDownloads {
		return problem.New(problem.Unavailable, "Too many downloads are under way.", "Try again in a minute.")
	}
	// This fails only where there is no deadline to extend.
	_ = http.NewResponseController(r.w).SetWriteDeadline(time.Now().Add(downloadPatience))
	r.w.Header().Set("Content-Type", "application/octet-stream")
	r.w.Header().Set("Content-Disposition", `attachment; filename="`+name+`"`)
	http.ServeContent(r.w, r.Request, name, time.Time{}, file)
	return nil
}
