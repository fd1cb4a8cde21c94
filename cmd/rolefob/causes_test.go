package main

import (
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"path/filepath"
	"regexp"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// laptopOf returns a server, and the environment of a person who approves every tab.
func laptopOf(t *testing.T) (*world, []string) {
	w := &world{Rig: rig.New(t), answer: "approve"}
	w.Clock.Real.Store(true)
	w.browser = w.Browser("alice")
	w.Hook("tab", w.openTab)
	return w, append(rig.ScratchEnv(t), w.environment(t.TempDir())...)
}

// saidBy returns all that the client wrote, however it ended.
func saidBy(t *testing.T, env []string, args ...string) string {
	cmd := exec.CommandContext(t.Context(), "rolefob", args...)
	cmd.Env = env
	out, _ := cmd.CombinedOutput()
	return string(out)
}

func TestAWrongClockIsNamedAndCostsASessionNoTime(t *testing.T) {
	t.Parallel()
	for want, lead := range map[string]time.Duration{"2 hours ahead": 2 * time.Hour, "2 hours behind": -2 * time.Hour} {
		w, env := laptopOf(t)
		w.Clock.Advance(-lead)
		w.Serve(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
			rw.Header().Set("Date", w.Clock.Now().UTC().Format(http.TimeFormat))
			w.Server.Handler.ServeHTTP(rw, r)
		}))
		rig.Contains(t, saidBy(t, env, "login"), "clock is "+want, "for 12 hours")
		rig.Contains(t, saidBy(t, env, "status"), "Clock:", want)

		for range 2 {
			var s api.Session
			out := rig.Output(t, env, "rolefob", "credentials", "prod/ReadOnly", "--format", "json")
			rig.Must(t, json.Unmarshal([]byte(out), &s))
			rig.Equal(t, time.Until(s.Expiration).Round(time.Hour), time.Hour)
		}
		// What a fast clock has stretched is not kept, since the clock may be put right.
		rig.Equal(t, len(w.Calls("sts")) == 2, lead > 0)
	}
}

func TestAPrivateCAIsTrustedFromTheAWSBundle(t *testing.T) {
	t.Parallel()
	w, env := laptopOf(t)
	front := httptest.NewTLSServer(w.Server.Handler)
	defer front.Close()
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: front.Certificate().Raw})
	bundle := rig.WriteFile(t, filepath.Join(t.TempDir(), "ca.pem"), "\ufeff"+string(certificate))
	empty := rig.WriteFile(t, bundle+".txt", "nothing")

	for setting, want := range map[string]string{
		"":     "not trusted, so set AWS_CA_BUNDLE",
		empty:  "has no certificate in PEM form",
		bundle: "the server answers",
	} {
		said := saidBy(t, append(env, "AWS_CA_BUNDLE="+setting), "status", "--server", front.URL)
		rig.Contains(t, said, want)
		rig.Lacks(t, said, "VPN")
	}
}

func TestADeviceLoginOutlastsADroppedPoll(t *testing.T) {
	t.Parallel()
	w, env := laptopOf(t)
	var dropped atomic.Bool
	w.Serve(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		if r.URL.Path == api.TokenPath && !dropped.Swap(true) {
			panic(http.ErrAbortHandler)
		}
		w.Server.Handler.ServeHTTP(rw, r)
	}))

	login := rig.Start(t, "", env, "rolefob", "login", "--device")
	var code []string
	rig.Await(t, "the code", func() bool {
		code = regexp.MustCompile(`\n    (\S+)\n`).FindStringSubmatch(login.Output.String())
		return code != nil
	})
	w.SignIn("alice").Get("/device").Submit(url.Values{"code": {code[1]}}).Submit(nil)
	<-login.Done
	rig.Contains(t, login.Output.String(), "Still waiting", "Signed in as alice")
}
