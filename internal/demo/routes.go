package demo

import (
	"net/http"
	"strings"

	"github.com/rolefob/rolefob/internal/sandbox"
)

// Sandbox serves the stand-ins.
func (d *Demo) Sandbox() *http.ServeMux {
	mux := http.NewServeMux()
	mux.Handle("/sandbox/idp", d.IdP)
	mux.Handle("/sandbox/people", d.Directory)
	mux.Handle("/sandbox/oidc/", d.OIDC)
	mux.Handle("GET /sandbox/sign-out", sandbox.SignOut(d.URL))
	mux.HandleFunc("POST /sandbox/sts", d.AWS.STS)
	mux.HandleFunc("POST /sandbox/sts/", d.AWS.STS)
	mux.HandleFunc("POST /sandbox/organizations", d.AWS.Organizations)
	mux.HandleFunc("POST /sandbox/organizations/", d.AWS.Organizations)
	mux.HandleFunc("/sandbox/federation", d.AWS.Federation)
	mux.HandleFunc("GET /sandbox/console", d.AWS.Console)
	mux.HandleFunc("GET /sandbox/oauth", sandbox.Logout)
	mux.HandleFunc("POST /sandbox/chat", d.Chat.Receive)
	mux.Handle("POST /sandbox/hook", d.Hook)
	mux.HandleFunc("GET /sandbox/chat", d.Chat.Show)
	mux.Handle("GET /sandbox/mfa", d.AWS.MFAPage(MFASerial))
	return mux
}

// Handler serves rolefob and the stand-ins from one listener, so that the demo
// has one address to remember.
func (d *Demo) Handler(rolefob http.Handler) http.Handler {
	mux := d.Sandbox()
	mux.HandleFunc("POST /{$}", d.AWS.STS)
	// Signing out also ends the stand-in's session, to let people be someone else.
	mux.Handle("GET /signed-out", sandbox.Forward(d.SandboxURL+"/sign-out"))
	mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		isPage := r.Method == http.MethodGet && strings.Contains(r.Header.Get("Accept"), "text/html")
		if isPage && "http://"+r.Host != d.URL {
			http.Redirect(w, r, d.URL+r.URL.RequestURI(), http.StatusFound) // cookies belong to one host
			return
		}
		rolefob.ServeHTTP(w, r)
	})
	return mux
}
