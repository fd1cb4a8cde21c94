package profiles

import (
	"fmt"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/client/disk"
)

// Style returns the style that is remembered for this server.
func (e Editor) Style(roles []api.Role) disk.ProfileStyle {
	settings := disk.LoadSettings()
	if style, ok := settings.Styles[e.login()]; ok || e.Identity != "" {
		return style
	}

	// The shared style may be another server's. The profiles themselves tell.
	shared := settings.SharedStyle
	written := config().ProfilesOf(e.Server)
	if len(written) == 0 && settings.Server == e.Server {
		return shared
	}
	isSharedName := map[string]bool{}
	for _, r := range roles {
		isSharedName[awsfile.SafeName(fillTemplate(shared.Template, r))] = true
	}
	var style disk.ProfileStyle
	for _, p := range written {
		if isSharedName[p.Name] {
			style.Template = shared.Template
		}
		if strings.HasSuffix(p.Command, fmt.Sprintf(" --duration=%d", shared.Seconds)) {
			style.Seconds = shared.Seconds
		}
	}
	return style
}

// RememberStyle keeps the style for this server alone.
func (e Editor) RememberStyle(style disk.ProfileStyle) error {
	return disk.Remember(func(s *disk.Settings) {
		if s.Styles == nil {
			s.Styles = map[string]disk.ProfileStyle{}
		}
		s.Styles[e.login()] = style
	})
}
