package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/sts"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestMain(m *testing.M) {
	testscript.Main(rig.Suite{M: m, Waiting: 6}, map[string]func(){
		"rolefob":   rolefobProgram,
		"browser":   browserProgram,
		"gosdk":     goSDKProgram,
		"gorenewal": goRenewalProgram,
	})
}

// rolefobProgram renews other sessions before it exits, so that a transcript can count them, unless
// DETACH is set.
func rolefobProgram() {
	if os.Getenv("DETACH") == "" {
		startRenewal = func(c *client.Client, isNewLogin bool) error {
			quiet := *c
			quiet.Messages = io.Discard
			return quiet.Renew(context.Background(), isNewLogin)
		}
	}
	main()
}

func exitOn(err error) {
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

// browserProgram hands its link to the test's browser.
func browserProgram() {
	fmt.Println("a browser's chatter, which must not reach stdout")
	form := url.Values{"link": {os.Args[1]}}
	resp, err := http.PostForm(os.Getenv("SANDBOX")+"/tab", form) //nolint:noctx // it has no other work
	exitOn(err)
	resp.Body.Close()
}

// goSDKProgram prints who the Go SDK is under a profile.
func goSDKProgram() {
	ctx := context.Background()
	cfg, err := config.LoadDefaultConfig(ctx,
		config.WithSharedConfigProfile(os.Args[1]),
		config.WithBaseEndpoint(os.Getenv("STS")))
	exitOn(err)
	who, err := sts.NewFromConfig(cfg).GetCallerIdentity(ctx, &sts.GetCallerIdentityInput{})
	exitOn(err)
	fmt.Println(*who.Arn)
}

// world is the server and the person behind one transcript.
type world struct {
	*rig.Rig
	mu      sync.Mutex
	browser *rig.Browser
	// answer is approve, deny, or ignore.
	answer string
	clicks int
	// hung counts the requests for sessions that got no answer.
	hung atomic.Int64
	// held is closed to let STS answer for a role.
	held chan struct{}
}

func (w *world) openTab(_ http.ResponseWriter, call rig.Call) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.answer == "ignore" {
		return true
	}
	page := w.browser.Get(call.Get("link"))
	if strings.Contains(page.Body, "Choose where") {
		page = w.browser.Get(page.Attr("a", "class", "button", "href"))
	}
	if strings.Contains(page.Body, ">Approve<") {
		w.clicks++
		page.Submit(url.Values{"decision": {w.answer}})
	}
	return true
}

func TestTranscripts(t *testing.T) {
	t.Parallel()
	files, _ := filepath.Glob("testdata/*.txtar")
	for _, file := range files {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txtar"), func(t *testing.T) {
			t.Parallel()
			peers := findPeers(t, file)
			w := &world{Rig: rig.New(t), answer: "approve"}
			w.Clock.Real.Store(true) // the client has its own, and a transcript may wait long for its turn
			w.browser = w.Browser("alice")
			w.Hook("tab", w.openTab)
			testscript.Run(t, testscript.Params{
				Files:               []string{file},
				RequireExplicitExec: true,
				Cmds:                w.commands(),
				Setup: func(env *testscript.Env) error {
					env.Vars = slices.Concat(env.Vars, w.environment(env.WorkDir), peers)
					return nil
				},
			})
		})
	}
}

func (w *world) environment(home string) []string {
	return []string{
		"HOME=" + home,
		"XDG_CACHE_HOME=" + home + "/.cache",
		"XDG_CONFIG_HOME=" + home + "/.config",
		"BROWSER=browser",
		"SERVER=" + w.URL,
		"ROLEFOB_SERVER=" + w.URL,
		"SANDBOX=" + w.SandboxURL,
		"STS=" + w.SandboxURL + "/sts",
		"AWS_EC2_METADATA_DISABLED=true",
		"AWS_PAGER=",
		"GORACE=atexit_sleep_ms=0",
	}
}

// findPeers looks for the programs that a transcript calls as $AWS or $PYTHON.
func findPeers(t *testing.T, file string) (env []string) {
	script := rig.ReadFile(t, file)
	for _, program := range []string{"bash", "zsh", "fish", "unshare"} {
		if variable := strings.ToUpper(program); runtime.GOOS == "linux" && strings.Contains(script, "exec $"+variable) {
			env = append(env, variable+"="+rig.Program(t, program))
		}
	}
	if runtime.GOOS == "linux" && strings.Contains(script, "$UNSHARE") {
		if exec.CommandContext(t.Context(), "unshare", "--map-root-user", "--mount", "--net", "true").Run() != nil {
			t.Skip("cannot make a mount namespace here")
		}
	}
	if strings.Contains(script, " $AWS ") {
		env = append(env, "AWS="+rig.AWSCLI(t))
	}
	for _, tool := range []string{"curl", "script", "setsid"} {
		if runtime.GOOS == "linux" && strings.Contains(script, tool+" -") {
			rig.Program(t, tool)
		}
	}
	if strings.Contains(script, "exec $DBUS") {
		rig.Program(t, "gnome-keyring-daemon")
		env = append(env, "DBUS="+rig.Program(t, "dbus-run-session"))
	}
	if strings.Contains(script, " $PYTHON") {
		env = append(env, "PYTHON="+rig.Python(t, "boto3"))
	}
	return env
}

type command = func(ts *testscript.TestScript, neg bool, args []string)

// commands are what transcripts can do beyond running programs.
func (w *world) commands() map[string]command {
	do := func(fn func(ts *testscript.TestScript, args []string)) command {
		return func(ts *testscript.TestScript, _ bool, args []string) {
			w.mu.Lock()
			defer w.mu.Unlock()
			fn(ts, args)
		}
	}
	return map[string]command{
		"parallel":  parallel,
		"interrupt": interrupt,
		"private":   private,
		"corrupt":   corrupt,
		"count":     w.count,
		"type-code": w.typeCode,
		// advance DURATION moves the server's clock.
		"advance": do(func(ts *testscript.TestScript, args []string) {
			d, err := time.ParseDuration(args[0])
			ts.Check(err)
			w.Clock.Advance(d)
		}),
		// person NAME [approve|deny|ignore] starts a new browser.
		"person": do(func(_ *testscript.TestScript, args []string) {
			w.browser = w.Browser(args[0])
			w.answer = cmp.Or(strings.Join(args[1:], ""), "approve")
		}),
		// roles NAME... gives Alice just these roles in prod.
		"roles": do(func(_ *testscript.TestScript, args []string) {
			w.Person("alice").Roles = nil
			for _, name := range args {
				w.Person("alice").Roles = append(w.Person("alice").Roles, w.SAMLRole("111122223333", name, time.Hour))
			}
		}),
		// grant OFFER CLAIM has Hana issue one to Noor, and sets LINK and CODE.
		"grant": do(func(ts *testscript.TestScript, args []string) {
			request := api.GrantRequest{Offer: args[0], Claim: args[1], Recipient: "noor@example.com", Reason: "INC-1"}
			g := rig.JSON[api.Grant](w.SignIn("hana").API("grants", request))
			ts.Setenv("LINK", g.URL)
			ts.Setenv("CODE", g.Code)
		}),
		// ask REASON has Alice make a request, and sets ID.
		"ask": do(func(ts *testscript.TestScript, args []string) {
			ask := api.Ask{Offer: "prod-admin", Reason: args[0]}
			ts.Setenv("ID", rig.JSON[api.Request](w.SignIn("alice").API("requests", ask)).ID)
		}),
		// await FILE PATTERN waits for a match in the file, and sets ID to it.
		"await": func(ts *testscript.TestScript, _ bool, args []string) {
			rig.Await(w.T, args[1], func() bool {
				text, _ := os.ReadFile(ts.MkAbs(args[0]))
				ts.Setenv("ID", string(regexp.MustCompile(args[1]).Find(text)))
				return ts.Getenv("ID") != ""
			})
		},
		// decide ID approve|deny is Hana's doing.
		"decide": do(func(_ *testscript.TestScript, args []string) {
			var body any = api.Approval{}
			if args[1] == "deny" {
				body = api.Denial{Reason: "Not today"}
			}
			w.SignIn("hana").API("requests/"+args[0]+"/"+args[1], body).Want(http.StatusOK)
		}),
		// end-window ID is hers too.
		"end-window": do(func(_ *testscript.TestScript, args []string) {
			w.SignIn("hana").Delete("requests/" + args[0]).Want(http.StatusOK)
		}),
		"revoke-alice": do(func(*testscript.TestScript, []string) {
			w.Revoke(w.SignIn("sam"), api.RevocationRequest{Person: "alice@example.com", Reason: "INC-1"})
		}),
		"stop-key": do(func(_ *testscript.TestScript, args []string) {
			w.Revoke(w.SignIn("sam"), api.RevocationRequest{AccessKeyID: args[0]})
		}),
		// hold-role NAME keeps STS from answering for it, until release-role.
		"hold-role": do(func(_ *testscript.TestScript, args []string) {
			w.held = make(chan struct{})
			w.Hook("sts", func(_ http.ResponseWriter, call rig.Call) bool {
				if path.Base(call.Get("RoleArn")) == args[0] {
					<-w.held
				}
				return false
			})
		}),
		// release-role waits until STS has been asked for it.
		"release-role": do(func(_ *testscript.TestScript, args []string) {
			rig.Await(w.T, "a renewal", func() bool { return path.Base(w.LastSTS().Get("RoleArn")) == args[0] })
			close(w.held)
		}),
		// server-fails answers as a proxy does whose server is gone.
		"server-fails": do(func(*testscript.TestScript, []string) {
			w.Serve(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }))
		}),
		"server-hangs": do(func(*testscript.TestScript, []string) {
			w.Serve(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
				if body, _ := io.ReadAll(r.Body); len(body) > 0 {
					w.hung.Add(1)
				}
				<-r.Context().Done()
			}))
		}),
		// server-lacks PATH has no route there, or below it.
		"server-lacks": do(func(_ *testscript.TestScript, args []string) {
			w.Serve(http.HandlerFunc(func(reply http.ResponseWriter, r *http.Request) {
				r.URL.Path = strings.Replace(r.URL.Path, args[0], "/api/v1/absent", 1)
				w.Server.Handler.ServeHTTP(reply, r)
			}))
		}),
		"server-returns": do(func(*testscript.TestScript, []string) { w.Serve(w.Server.Handler) }),
		"no-device-login": do(func(*testscript.TestScript, []string) {
			w.Config.DeviceLogin = new(false)
			w.Restart()
		}),
		// server-says ROUTE FILE replaces one of the server's replies; with no
		// arguments, the server stops answering.
		"server-says": do(func(ts *testscript.TestScript, args []string) {
			mux := http.NewServeMux()
			if len(args) > 0 {
				body := ts.ReadFile(args[1])
				mux.HandleFunc(args[0], func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, body) })
				mux.Handle("/", w.Server.Handler)
			}
			w.Serve(mux)
		}),
	}
}

// count tabs|clicks|sts|hung N checks how many there have been.
func (w *world) count(ts *testscript.TestScript, _ bool, args []string) {
	want, _ := strconv.Atoi(args[1])
	if args[0] == "tabs" { // the browser is not waited for
		rig.Await(w.T, "a tab", func() bool { return len(w.Calls("tab")) >= want })
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	minted := slices.DeleteFunc(w.Calls("sts"), func(c rig.Call) bool { return c.Get("Action") == "GetCallerIdentity" })
	counts := map[string]int{"tabs": len(w.Calls("tab")), "clicks": w.clicks, "sts": len(minted), "hung": int(w.hung.Load())}
	if got := counts[args[0]]; got != want {
		ts.Fatalf("%d %s, want %d", got, args[0], want)
	}
}

// type-code FILE waits for a device code in the file, and answers for it.
func (w *world) typeCode(ts *testscript.TestScript, _ bool, args []string) {
	var code []byte
	rig.Await(w.T, "a code", func() bool {
		text, _ := os.ReadFile(ts.MkAbs(args[0]))
		code = regexp.MustCompile(`    \w{4}-\w{4}`).Find(text)
		return code != nil
	})
	approval := w.browser.Get("/login?idp=corp&next=/device").Submit(url.Values{"code": {string(code)}})
	approval.Submit(url.Values{"decision": {w.answer}})
}

func rolefob(ts *testscript.TestScript, args []string) *exec.Cmd {
	cmd := exec.CommandContext(context.Background(), "rolefob", args...)
	const inherited = "PATH HOME XDG_CACHE_HOME XDG_CONFIG_HOME BROWSER ROLEFOB_SERVER SANDBOX GORACE"
	for name := range strings.FieldsSeq(inherited) {
		cmd.Env = append(cmd.Env, name+"="+ts.Getenv(name))
	}
	return cmd
}

// interrupt FILE ARG... kills rolefob the moment that it starts to write in the
// file's folder. The file, made large to give time for that, must be whole.
func interrupt(ts *testscript.TestScript, _ bool, args []string) {
	path := ts.MkAbs(args[0])
	padding := "# " + strings.Repeat("x", 4<<20) + "\n"
	before := padding + ts.ReadFile(path)
	ts.Check(os.WriteFile(path, []byte(before), 0o600))
	entries := func() int { all, _ := os.ReadDir(filepath.Dir(path)); return len(all) }
	size := func() int { info, _ := os.Stat(path); return int(info.Size()) }
	cmd := rolefob(ts, args[1:])
	had := entries()
	ts.Check(cmd.Start())
	deadline := time.Now().Add(time.Minute)
	for entries() == had && size() == len(before) && time.Now().Before(deadline) {
		runtime.Gosched()
	}
	_ = cmd.Process.Kill()
	_ = cmd.Wait()
	if !strings.HasPrefix(ts.ReadFile(path), before) {
		ts.Fatalf("%s was damaged", path)
	}
}

// parallel N ARG... runs N rolefobs at once, and prints each distinct result.
func parallel(ts *testscript.TestScript, _ bool, args []string) {
	n, _ := strconv.Atoi(args[0])
	for result, times := range rig.Race(n, func(i int) string {
		line := strings.ReplaceAll(strings.Join(args[1:], " "), "{}", strconv.Itoa(i))
		out, err := rolefob(ts, strings.Fields(line)).Output()
		return fmt.Sprint(err, " ", string(out))
	}) {
		fmt.Fprintf(ts.Stdout(), "%d times: %s\n", times, result)
	}
}

func eachFile(ts *testscript.TestScript, root string, visit func(path string, info fs.FileInfo)) {
	ts.Check(filepath.Walk(ts.MkAbs(root), func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			visit(path, info)
		}
		return err
	}))
}

// private PATH checks that nobody else can read anything there.
func private(ts *testscript.TestScript, _ bool, args []string) {
	eachFile(ts, args[0], func(path string, info fs.FileInfo) {
		if info.Mode().Perm()&0o077 != 0 {
			ts.Fatalf("%s has mode %v", path, info.Mode())
		}
	})
}

// corrupt PART TEXT overwrites every cache file whose path has the part.
func corrupt(ts *testscript.TestScript, _ bool, args []string) {
	eachFile(ts, ".cache/rolefob", func(path string, info fs.FileInfo) {
		if !info.IsDir() && strings.Contains(path, args[0]) {
			ts.Check(os.WriteFile(path, []byte(args[1]), 0o600))
		}
	})
}
