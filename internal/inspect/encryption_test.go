package inspect_test

import (
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/sandbox"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestInspectDecryptsOrSaysWhyNot(t *testing.T) {
	t.Parallel()
	r := rig.NewWorld(t)
	s := r.UseKeyFile()
	capture := sandbox.Bytes(rig.OtherKey().Encrypt(r.Response("alice", "")))
	explain := func() string {
		in, err := inspect.Response(t.Context(), capture, inspect.Expectation{Config: r.Config, At: r.Clock.Now()})
		rig.Must(t, err)
		var text strings.Builder
		rig.Must(t, in.WriteText(&text))
		return text.String()
	}
	rig.Contains(t, explain(), "aes256-cbc", "Encrypted for", "role/ReadOnly", "No problem found")

	s.DecryptionKeys = nil
	s.DecryptionKeyFiles[0] += ".absent"
	rig.Contains(t, explain(), "could not be tried", "iam-key.pem.absent", "no assertion could be read")
}
