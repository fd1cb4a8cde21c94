package e2e

import (
	"crypto/rand"
	"encoding/json"
	"encoding/pem"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/keyfile"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// asSystemd returns the variable for a service, and what reads its next message.
func asSystemd(t *testing.T) (variable string, next func() string) {
	name := "@rolefob-test-" + rand.Text()
	socket, err := new(net.ListenConfig).ListenPacket(t.Context(), "unixgram", name)
	rig.Must(t, err)
	t.Cleanup(func() { socket.Close() })
	return "NOTIFY_SOCKET=" + name, func() string {
		message := make([]byte, 4096)
		rig.Must(t, socket.SetDeadline(time.Now().Add(time.Minute)))
		n, _, err := socket.ReadFrom(message)
		rig.Must(t, err)
		return string(message[:n])
	}
}

func TestAsAServiceItSaysWhenItIsReadyAndWhyItIsNot(t *testing.T) {
	t.Parallel()
	unit := rig.ReadFile(t, packaged("rolefobd.service"))
	rig.Contains(t, unit, "Type=notify\n", "RestartPreventExitStatus=78\n", "kill -HUP")
	r, rolefobd, state := world(t), program(t, "rolefobd"), t.TempDir()
	s := newReplica(r)
	notify, next := asSystemd(t)
	env := append(rig.ScratchEnv(t), notify, "STATE_DIRECTORY="+state)

	rig.Contains(t, exits(t, 78, env, rolefobd, "serve", "--config", newReplica(r, "lisen: x").config), "unknown key")
	rig.Contains(t, next(), "STATUS=", "unknown key")
	exits(t, 78, env, rolefobd, "serve", "--config", newReplica(r, "key_file: env:NO_KEYS").config)
	rig.Contains(t, next(), "the variable NO_KEYS is not set")
	exits(t, 78, env, rolefobd, "serve", "--config", newReplica(r, "database: "+rig.PostgresURL("127.0.0.1:1")+"x").config)
	rig.Contains(t, next(), "sslmode")
	exits(t, 1, env, rolefobd, "serve", "--config", newReplica(r, "database: "+rig.PostgresURL(rig.FreeAddress(t))).config)
	next()
	rig.Contains(t, exits(t, 1, env, rolefobd, "health", "--config", s.config), "does not answer")

	server := rig.Start(t, "", env, rolefobd, "serve", "--config", s.config)
	rig.Equal(t, next(), "READY=1")
	exits(t, 0, env, rolefobd, "health", "--config", s.config)
	rig.Contains(t, rig.ReadFile(t, state+"/rolefob.key"), "current")
	rig.Contains(t, rig.ReadFile(t, state+"/rolefob.db"), "SQLite")

	rig.WriteFile(t, filepath.Join(filepath.Dir(s.config), "scim.token"), "a-rotated-token-0123456789")
	rig.Must(t, server.Process.Signal(syscall.SIGHUP))
	rig.Await(t, "the reload", func() bool { return strings.Contains(server.Output.String(), "needs a restart") })
	scim := r.Browser("")
	scim.Header.Set("Authorization", "Bearer a-rotated-token-0123456789")
	scim.Get(s.url + "/scim/v2/corp/Users").Want(http.StatusOK)

	terminate(t, server)
	rig.Equal(t, next(), "STOPPING=1")
}

func TestKeysInAVariableAreRotatedByPrinting(t *testing.T) {
	t.Parallel()
	rolefobd := program(t, "rolefobd")
	first := rig.Output(t, nil, rolefobd, "new-key")
	config := newReplica(world(t), "key_file: env:KEYS").config
	var before, after keyfile.File
	rig.Must(t, json.Unmarshal([]byte(first), &before))
	rotated := rig.Output(t, []string{"KEYS=" + first}, rolefobd, "rotate-key", "--config", config)
	rig.Must(t, json.Unmarshal([]byte(rotated), &after))
	rig.Equal(t, after.Current, before.Next)

	output := exits(t, 1, []string{"KEYS=hunter2"}, rolefobd, "serve", "--config", config)
	rig.Contains(t, output, "env:KEYS is not a key file", "new-key")
	rig.Lacks(t, output, "hunter2")
}

func TestACompanysCAIsHonouredAndItsLackIsNamed(t *testing.T) {
	t.Parallel()
	r := world(t)
	inspector := httptest.NewTLSServer(r.Sandbox())
	defer inspector.Close()
	text := strings.Replace(rig.ReadFile(t, r.ConfigFile), r.SandboxURL+"/sts", inspector.URL+"/sandbox/sts", 1)
	rig.WriteFile(t, r.ConfigFile, text)
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: inspector.Certificate().Raw})

	for bundle, want := range map[string]string{
		"":        "does not trust the certificate of STS",
		"/absent": "AWS_CA_BUNDLE cannot be used",
		rig.WriteFile(t, t.TempDir()+"/ca.pem", string(authority)): "ASIA",
	} {
		s := newReplica(r)
		env := append(rig.ScratchEnv(t), "AWS_CA_BUNDLE="+bundle)
		server := rig.Start(t, s.url+"/readyz", env, program(t, "rolefobd"), "serve", "--config", s.config)
		balance(r, s)
		rig.Contains(t, r.SignIn("alice").API("credentials", readOnly).Body, want)
		terminate(t, server)
	}
}
