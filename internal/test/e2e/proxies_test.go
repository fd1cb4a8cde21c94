package e2e

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/demo"
	"github.com/rolefob/rolefob/internal/test/rig"
)

// certificate is one for 127.0.0.1 and localhost, which is its own authority.
type certificate struct {
	text string
	// file has the key too.
	file string
}

func newCertificate(t testing.TB) certificate {
	key := rig.Key().Private
	template := &x509.Certificate{
		NotAfter:    time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
		DNSNames:    []string{"localhost"},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	rig.Must(t, err)
	text := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	keyText := pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})
	return certificate{text: text, file: rig.WriteFile(t, filepath.Join(t.TempDir(), "both.pem"), text+string(keyText))}
}

// site is the demo company at an https address, where a proxy is to listen.
type site struct {
	*rig.Rig
	certificate certificate
	address     string
	transport   *http.Transport
}

func newSite(t testing.TB) site {
	s := site{Rig: world(t), certificate: newCertificate(t), address: rig.FreeAddress(t)}
	public := "https://" + strings.Replace(s.address, "127.0.0.1", "localhost", 1)
	text := strings.Replace(rig.ReadFile(t, s.ConfigFile), "url: "+s.URL, "url: "+public, 1)
	// The earlier release has no SCIM.
	text = strings.Replace(text, "    scim: {token_file: scim.token}\n", "", 1)
	rig.WriteFile(t, s.ConfigFile, text+"trusted_proxies: [127.0.0.1]\n")
	s.URL = public
	s.IdP.ACSURL = public + "/saml/acs"
	s.SAMLRole(demo.Prod, "ReadOnly", time.Hour)

	trusted := x509.NewCertPool()
	trusted.AppendCertsFromPEM([]byte(s.certificate.text))
	s.transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted, MinVersion: tls.VersionTLS12}}
	return s
}

func (s site) browser(name string) *rig.Browser {
	b := s.Browser(name)
	b.Transport = s.transport
	return b
}

func (s site) signIn(name string) *rig.Browser {
	b := s.browser(name)
	b.Get("/login?idp=corp").Want(http.StatusOK, `action="/logout"`)
	return b
}

// example returns a file of packaging/proxies with this site's addresses and paths.
func (s site) example(name string, replacements ...string) string {
	text := rig.ReadFile(s.T, filepath.Join(rig.Root(), "packaging", "proxies", name))
	for pair := range slices.Chunk(replacements, 2) {
		rig.Contains(s.T, text, pair[0])
	}
	replacements = append(replacements, "/etc/ssl/rolefob.pem", s.certificate.file)
	return strings.NewReplacer(replacements...).Replace(text)
}

func (s site) startProxy(program string, config string, args ...string) *rig.Process {
	file := rig.WriteFile(s.T, filepath.Join(s.T.TempDir(), "config"), config)
	path := rig.Program(s.T, program, "/usr/sbin/"+program)
	proxy := rig.Start(s.T, "", rig.ScratchEnv(s.T), path, append(args, file)...)
	rig.Await(s.T, program, func() bool {
		select {
		case <-proxy.Done:
			s.T.Fatalf("%s ended:\n%s", program, proxy.Output)
		default:
		}
		return s.browser("").Get("/healthz").Status == http.StatusOK
	})
	return proxy
}

func hostOf(r replica) string { return strings.TrimPrefix(r.url, "http://") }

// startNginx returns what reads its log.
func (s site) startNginx(siteConfig string) (log func() string) {
	dir := s.T.TempDir()
	const main = `daemon off; master_process off; pid %[1]s/pid; error_log stderr; events {}
		http { access_log off; client_body_temp_path %[1]s; proxy_temp_path %[1]s; fastcgi_temp_path %[1]s;
		scgi_temp_path %[1]s; uwsgi_temp_path %[1]s; %s
		}`
	siteConfig = strings.ReplaceAll(siteConfig, "/var/log/nginx", dir)
	proxy := s.startProxy("nginx", fmt.Sprintf(main, dir, siteConfig), "-e", "stderr", "-c")
	return func() string { return rig.ReadFile(s.T, dir+"/rolefob.log") + proxy.Output.String() }
}

func (s site) startHAProxy(a, b replica) *rig.Process {
	config := s.example("haproxy.cfg", ":443", s.address, "10.0.0.11:8080", hostOf(a), "10.0.0.12:8080", hostOf(b))
	return s.startProxy("haproxy", config, "-db", "-f")
}

var proxyExamples = map[string]func(site, replica) (log func() string){
	"nginx": func(s site, r replica) func() string {
		return s.startNginx(s.example("nginx.conf", "listen 443", "listen "+s.address, "127.0.0.1:8080", hostOf(r)))
	},
	"Caddy": func(s site, r replica) func() string {
		config := s.example("Caddyfile", "127.0.0.1:8080", hostOf(r),
			"\n{\n", "\n{\nadmin off\nauto_https off\n",
			"aws.example.com {", s.URL+" {\nbind 127.0.0.1\ntls "+s.certificate.file+" "+s.certificate.file)
		return s.startProxy("caddy", config, "run", "--adapter", "caddyfile", "--config").Output.String
	},
	"HAProxy": func(s site, r replica) func() string { return s.startHAProxy(r, r).Output.String },
}

func TestEachProxysExampleSetsTheAddressAndLogsNoSecret(t *testing.T) {
	t.Parallel()
	for name, start := range proxyExamples {
		t.Run(name, func(t *testing.T) {
			s := newSite(t)
			r := newReplica(s.Rig)
			server := r.start()
			log := start(s, r)

			alice := s.browser("alice")
			alice.Header.Set("X-Forwarded-For", "203.0.113.99")
			alice.Get("/login?idp=corp").Want(http.StatusOK)
			alice.Get("/console?role=prod/ReadOnly&reason=QUERY").Want(http.StatusOK, "assumed-role/ReadOnly")
			rig.Equal(t, alice.Events("alice")[0].Address, "127.0.0.1")

			link := s.Issue(s.signIn("hana"), "fix-staging", api.ClaimByCode).URL
			s.browser("").Get(link).Want(http.StatusOK)
			rig.Must(t, server.Process.Kill())
			<-server.Done
			s.browser("").Get(link + "?QUERY")
			s.browser("").Get("/last")
			rig.Await(t, "the log", func() bool { return strings.Contains(log(), "/last") })
			rig.Contains(t, log(), "/claim/", "/console")
			rig.Lacks(t, log(), append(s.Secrets(), "QUERY", "SigninToken")...)
		})
	}
}

// withPlainNginx has nothing but nginx's defaults, which speak HTTP/1.0 to the server.
func withPlainNginx(t *testing.T) (site, *rig.Process) {
	s := newSite(t)
	r := newReplica(s.Rig)
	server := r.start()
	const config = `server { listen %s ssl; ssl_certificate %[2]s; ssl_certificate_key %[2]s; location / { proxy_pass %s; } }`
	s.startNginx(fmt.Sprintf(config, s.address, s.certificate.file, r.url))
	return s, server
}

func TestAnExportThatIsCutShortBehindNginxIsAnError(t *testing.T) {
	t.Parallel()
	s, server := withPlainNginx(t)
	audrey := s.signIn("audrey")
	const events = 30_000
	s.Fill(events, "events (id, body)", `i, '{"action":"console","outcome":"ok","reason":"`+strings.Repeat("x", 500)+`"}'`)
	rig.Equal(t, strings.Count(audrey.Get("/api/v1/audit?format=csv").Want(http.StatusOK).Body, "xxx,"), events)

	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, s.URL+"/api/v1/audit?format=jsonl", nil)
	rig.Must(t, err)
	reply, err := audrey.Client.Do(req)
	rig.Must(t, err)
	defer reply.Body.Close()
	rig.Must(t, server.Process.Kill())
	body, err := io.ReadAll(reply.Body)
	rig.Equal(t, err != nil, strings.Count(string(body), "xxx\"") < events)
	rig.Equal(t, reply.ContentLength > 0, true)
}

func TestManyTabsAndLongLinksFitNginxsDefaults(t *testing.T) {
	t.Parallel()
	s, _ := withPlainNginx(t)
	home, _ := url.Parse(s.URL)
	alice := s.browser("alice")

	// Tabs that are restored together all leave before any has a cookie.
	restore := func(count int) (atProvider []string) {
		for i := range count {
			tab := s.browser("").StopAtRedirects()
			next := "/console?role=prod/ReadOnly&reason=x" + strings.Repeat("x", []int{0, 30, 55, 430}[i%4])
			page := tab.Get("/login?idp=corp&next=" + url.QueryEscape(next)).Want(http.StatusFound)
			alice.Jar.SetCookies(home, (&http.Response{Header: page.Header}).Cookies())
			atProvider = append(atProvider, page.Header.Get("Location"))
		}
		return atProvider
	}
	for _, tab := range restore(14) {
		alice.Get(tab).Want(http.StatusOK, "assumed-role/ReadOnly")
	}
	restore(100)
	alice.Get("/").Want(http.StatusOK)
	abandoning := s.browser("").StopAtRedirects()
	abandoning.Jar = alice.Jar
	for range 30 {
		abandoning.Get("/login?idp=partners").Want(http.StatusFound)
	}
	alice.Get("/login?idp=corp").Want(http.StatusOK, `action="/logout"`)

	// The largest cookies are those of someone who is signed in.
	login := alice.Jar.Cookies(home)
	login = slices.DeleteFunc(login, func(c *http.Cookie) bool { return strings.Contains(c.Name, "signin") })
	for i := range 42 {
		tab := s.browser("").StopAtRedirects()
		tab.Jar.SetCookies(home, login)
		page := tab.Get("/login?idp=" + []string{"corp", "partners"}[i/28] + "&next=/" + strings.Repeat("x", 400))
		alice.Jar.SetCookies(home, (&http.Response{Header: page.Header}).Cookies())
		alice.Get("/").Want(http.StatusOK)
	}

	s.Fill(5000, "intents (id, owner, expires, request)", `'i' || i, '', 9000000000000, ''`)
	flooded := "/audit?q=" + strings.Repeat("x", 400)
	rig.Equal(t, s.browser("max").Get("/login?idp=corp&next="+url.QueryEscape(flooded)).URL.RequestURI(), flooded)
	s.Exec("DELETE FROM intents")

	long := "/audit?q=" + strings.Repeat("x", 4000)
	rig.Equal(t, alice.Get("/login?idp=corp&next="+url.QueryEscape(long)).URL.RequestURI(), long)
}
