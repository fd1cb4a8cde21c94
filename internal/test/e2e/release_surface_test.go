package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/inspect"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/setup"
	"github.com/rolefob/rolefob/internal/test/rig"
)

func TestNoFlagKeyRouteOrFieldOfAReleaseIsLost(t *testing.T) {
	forEachRelease(t, func(t *testing.T, dir string) {
		today := surface(rig.New(t))
		for line := range strings.Lines(rig.ReadFile(t, filepath.Join(dir, "surface.txt"))) {
			if line = strings.TrimSpace(line); !slices.Contains(today, line) {
				t.Errorf("the release had %q; programs may depend on it", line)
			}
		}
	})
}

// surface lists, one to a line, all that other programs may depend on.
func surface(r *rig.Rig) []string {
	lines := slices.Concat(
		commandLine(r.T, "rolefobd"),
		commandLine(r.T, "rolefob"),
		routes(r),
		fields("config ", "yaml", reflect.TypeFor[config.Config]()),
	)
	for _, t := range []reflect.Type{
		reflect.TypeFor[problem.Problem](), reflect.TypeFor[api.Me](), reflect.TypeFor[api.Roles](),
		reflect.TypeFor[api.Intent](), reflect.TypeFor[api.Session](), reflect.TypeFor[api.Console](),
		reflect.TypeFor[api.GrantRequest](), reflect.TypeFor[api.Invitation](), reflect.TypeFor[api.Grants](),
		reflect.TypeFor[api.ClaimRequest](), reflect.TypeFor[api.Events](),
		reflect.TypeFor[inspect.Inspection](), reflect.TypeFor[setup.Plan](),
	} {
		lines = append(lines, fields("json "+t.Name()+".", "json", t)...)
	}
	slices.Sort(lines)
	return slices.Compact(lines)
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][a-z-]+) +[A-Z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z0-9-]+)`)
)

// commandLine reads a program's commands and flags from its help.
func commandLine(t testing.TB, name string) []string {
	help := func(args ...string) string {
		return rig.Output(t, rig.ScratchEnv(t), program(t, name), append(args, "--help")...)
	}
	var lines []string
	for _, flag := range flagInHelp.FindAllStringSubmatch(help(), -1) {
		lines = append(lines, "flag "+name+" "+flag[1])
	}
	for _, command := range commandInHelp.FindAllStringSubmatch(help(), -1) {
		for _, flag := range flagInHelp.FindAllStringSubmatch(help(command[1]), -1) {
			lines = append(lines, "flag "+name+" "+command[1]+" "+flag[1])
		}
	}
	return lines
}

var pathInRoute = regexp.MustCompile(`"(?:GET |POST |DELETE )?(/[^" ]*)"`)

// routes asks the real router about every path that the source names.
func routes(r *rig.Rig) []string {
	web, _ := filepath.Glob(filepath.Join(rig.Root(), "web", "*.go"))
	var lines []string
	for _, file := range append(web, filepath.Join(rig.Root(), "internal", "api", "oauth.go")) {
		for _, match := range pathInRoute.FindAllStringSubmatch(rig.ReadFile(r.T, file), -1) {
			for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
				request := httptest.NewRequestWithContext(r.T.Context(), method, "/", nil)
				request.URL.Path = match[1]
				_, pattern := r.Server.Handler.(*http.ServeMux).Handler(request)
				lines = append(lines, "route "+pattern)
			}
		}
	}
	return slices.DeleteFunc(lines, func(line string) bool { return !strings.Contains(line, " /") })
}

// fields names each value that a type holds, with its kind. prefix ends where
// the next name goes.
func fields(prefix, tagName string, t reflect.Type) []string {
	shape := ""
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		if t.Kind() != reflect.Pointer {
			shape += t.Kind().String() + " of "
		}
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct || !strings.Contains(t.PkgPath(), "rolefob") {
		return []string{fmt.Sprintf("%s: %s%s", strings.TrimSuffix(prefix, "."), shape, t.Kind())}
	}
	if shape != "" {
		prefix += "*."
	}
	var lines []string
	for field := range t.Fields() {
		name, _, _ := strings.Cut(field.Tag.Get(tagName), ",")
		switch {
		case name == "-" || !field.IsExported():
		case field.Anonymous:
			lines = append(lines, fields(prefix, tagName, field.Type)...)
		case name == "":
			lines = append(lines, fields(prefix+field.Name+".", tagName, field.Type)...)
		default:
			lines = append(lines, fields(prefix+name+".", tagName, field.Type)...)
		}
	}
	return lines
}

// These have no Go type to list, so the first release's are written out.
func TestTheExportsColumnsAndOAuthsFieldsAreKept(t *testing.T) {
	t.Parallel()
	r := rig.New(t)
	b := r.SignIn("alice")
	const columns = "time,action,outcome,person,subject,identity_provider,operator,recipient,reason,role,via,scope," +
		"policy,policy_arns,access_key_id,session_arn,expiration,grant,aws_request_id,address,code,detail,reference"
	rig.Equal(t, b.Get("/api/v1/audit?format=csv").Body[:len(columns)], columns)

	b.Post("/oauth/device", nil).Want(http.StatusOK,
		`"device_code":"`, `"user_code":"`, `"verification_uri":"`, `"expires_in":600`, `"interval":2`)
	b.Post("/oauth/token", nil).Want(http.StatusBadRequest, `{"error":"unsupported_grant_type"}`)
	approved, _ := rig.ToTerminal(b, rig.AuthorizeURL(""))
	b.Post("/oauth/token", rig.CodeForm(approved.Get("code"), "")).Want(http.StatusOK,
		`"access_token":"`, `"token_type":"Bearer"`)
}
