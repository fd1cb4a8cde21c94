package rig

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/beevik/etree"
	"golang.org/x/net/html"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
	"github.com/rolefob/rolefob/internal/sandbox"
)

// Browser is as much of a browser as forms and redirects need. It knows nothing
// of SameSite or CSP; the Chromium tests cover those.
type Browser struct {
	*http.Client
	// Login is who it picks when an identity provider asks. If empty, it stops
	// at the question.
	Login  string
	Header http.Header
	rig    *Rig
}

// Page is a response, read.
type Page struct {
	Status int
	Header http.Header
	URL    *url.URL
	Body   string

	browser *Browser
}

// Browser returns a new browser for a person of the demo, by first name.
func (r *Rig) Browser(name string) *Browser {
	jar, _ := cookiejar.New(nil)
	b := &Browser{Client: &http.Client{Jar: jar}, Header: http.Header{}, rig: r}
	for _, p := range slices.Concat(r.IdP.People, r.OIDC.People) {
		if strings.HasPrefix(p.Login, name+"@") {
			b.Login = p.Login
		}
	}
	return b
}

// SignIn returns a browser that has signed in through the identity provider.
func (r *Rig) SignIn(name string) *Browser {
	r.T.Helper()
	b, provider := r.Browser(name), "corp"
	if strings.HasSuffix(b.Login, ".org") {
		provider = "partners"
	}
	b.Get("/login?idp="+provider).Want(http.StatusOK, `action="/logout"`)
	return b
}

// Response builds a signed response for a person, with edits made before signing.
func (r *Rig) Response(name, inResponseTo string, edits ...func(*etree.Element)) *etree.Element {
	response := r.IdP.Unsigned(*r.Person(name), inResponseTo)
	for _, edit := range edits {
		edit(response)
	}
	r.IdP.Key.Sign(response.SelectElement("Assertion"))
	return response
}

// Set returns an edit that sets an attribute, or the text if name is empty.
func Set(path, name, value string) func(*etree.Element) {
	return func(response *etree.Element) {
		if name == "" {
			response.FindElement(path).SetText(value)
		} else {
			response.FindElement(path).CreateAttr(name, value)
		}
	}
}

// Remove returns an edit that removes an element.
func Remove(path string) func(*etree.Element) {
	return func(response *etree.Element) {
		el := response.FindElement(path)
		el.Parent().RemoveChild(el)
	}
}

// PostResponse posts a response to the ACS.
func (b *Browser) PostResponse(response *etree.Element) *Page {
	return b.PostXML(sandbox.Bytes(response))
}

// PostXML posts any bytes to the ACS.
func (b *Browser) PostXML(data []byte) *Page {
	return b.Post("/saml/acs", url.Values{"SAMLResponse": {base64.StdEncoding.EncodeToString(data)}})
}

// Get opens a URL, or a path of the server.
func (b *Browser) Get(to string) *Page { return b.Do(http.MethodGet, to, "", "").follow() }

// Post submits a form.
func (b *Browser) Post(to string, form url.Values) *Page {
	return b.Do(http.MethodPost, to, "application/x-www-form-urlencoded", form.Encode()).follow()
}

// API posts JSON. body is JSON text, or a value to encode.
func (b *Browser) API(path string, body any) *Page {
	text, isText := body.(string)
	if !isText {
		data, err := json.Marshal(body)
		Must(b.rig.T, err)
		text = string(data)
	}
	return b.Do(http.MethodPost, "/api/v1/"+path, "application/json", text)
}

// Credentials asks the API for a session, which must be given.
func (b *Browser) Credentials(in api.Intent) api.Session {
	b.rig.T.Helper()
	return JSON[api.Session](b.API("credentials", in))
}

// Events searches the audit trail.
func (b *Browser) Events(q string) []api.Event {
	b.rig.T.Helper()
	return JSON[api.Events](b.Get("/api/v1/audit?q=" + url.QueryEscape(q))).Events
}

// Do makes one request, and follows only its HTTP redirects. A failure to
// connect is a page with status 0.
func (b *Browser) Do(method, to, contentType, body string) *Page {
	if strings.HasPrefix(to, "/") {
		to = b.rig.URL + to
	}
	req, err := http.NewRequestWithContext(b.rig.T.Context(), method, to, strings.NewReader(body))
	Must(b.rig.T, err)
	req.Header = b.Header.Clone()
	req.Header.Set("Content-Type", contentType)
	resp, err := b.Client.Do(req)
	if err != nil {
		return &Page{Body: err.Error(), browser: b}
	}
	defer resp.Body.Close()
	var buf bytes.Buffer
	if _, err := io.Copy(&buf, resp.Body); err != nil {
		return &Page{Body: err.Error(), browser: b}
	}
	return &Page{resp.StatusCode, resp.Header, resp.Request.URL, buf.String(), b}
}

// StopAtRedirects makes the browser return redirects instead of following them.
func (b *Browser) StopAtRedirects() *Browser {
	b.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return b
}

// follow does what a page would do by itself, and answers the identity provider.
func (p *Page) follow() *Page {
	switch {
	case strings.Contains(p.Body, `http-equiv="refresh"`):
		return p.browser.Get(strings.TrimPrefix(p.Attr("meta", "http-equiv", "refresh", "content"), "0;url="))
	case p.asksWhoSignsIn() && p.browser.Login != "":
		return p.Submit(url.Values{"person": {p.browser.Login}})
	case strings.Contains(p.Body, "forms[0].submit()"), strings.Contains(p.Body, " data-submit"):
		return p.Submit(nil)
	}
	return p
}

func attr(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func (p *Page) find(tag, name, value string) *html.Node {
	p.browser.rig.T.Helper()
	doc, err := html.Parse(strings.NewReader(p.Body))
	Must(p.browser.rig.T, err)
	for n := range doc.Descendants() {
		if n.Type == html.ElementNode && (tag == "" || n.Data == tag) && attr(n, name) == value {
			return n
		}
	}
	p.browser.rig.T.Fatalf("no <%s %s=%q> in:\n%.3000s", tag, name, value, p.Body)
	return nil
}

// Attr returns an attribute of the first tag that has name=value.
func (p *Page) Attr(tag, name, value, want string) string {
	return attr(p.find(tag, name, value), want)
}

// Text returns the text of the element with the ID.
func (p *Page) Text(id string) string { return p.find("", "id", id).FirstChild.Data }

// Form returns the action and hidden fields of the page's first form.
func (p *Page) Form() (action string, fields url.Values) {
	form, fields := p.find("form", "method", "post"), url.Values{}
	for n := range form.Descendants() {
		if attr(n, "type") == "hidden" {
			fields.Set(attr(n, "name"), attr(n, "value"))
		}
	}
	target, err := p.URL.Parse(attr(form, "action"))
	Must(p.browser.rig.T, err)
	return target.String(), fields
}

// Submit sends the page's first form, with further fields.
func (p *Page) Submit(more url.Values) *Page {
	action, fields := p.Form()
	maps.Copy(fields, more)
	return p.browser.Post(action, fields)
}

var tags = regexp.MustCompile(`<[^>]*>`)

// Want ends the test unless the page has the status and every text.
func (p *Page) Want(status int, texts ...string) *Page {
	t := p.browser.rig.T
	t.Helper()
	if p.Status != status {
		_, main, _ := strings.Cut(p.Body, "<main>")
		t.Fatalf("status %d, want %d, at %v:\n%.3000s", p.Status, status, p.URL, cmp.Or(main, p.Body))
	}
	isMissing := func(text string) bool { return !strings.Contains(html.UnescapeString(p.Body), text) }
	if slices.ContainsFunc(texts, isMissing) { // it may span tags
		words := strings.Join(strings.Fields(tags.ReplaceAllString(p.Body, "")), " ")
		Contains(t, html.UnescapeString(p.Body+"\n"+words), texts...)
	}
	return p
}

// Problem ends the test unless the page is a problem of that status and code,
// with a hint and every text.
func (p *Page) Problem(status int, code problem.Code, texts ...string) problem.Problem {
	t := p.browser.rig.T
	t.Helper()
	var got problem.Problem
	Must(t, json.Unmarshal([]byte(p.Want(status).Body), &got))
	Equal(t, p.Header.Get("Content-Type"), "application/problem+json")
	Equal(t, got.Code, code)
	Contains(t, got.Detail+" "+got.Hint, texts...)
	if got.Hint == "" {
		t.Fatalf("no hint in %s", p.Body)
	}
	return got
}

// JSON decodes a successful reply.
func JSON[T any](p *Page) T {
	p.browser.rig.T.Helper()
	var v T
	Must(p.browser.rig.T, json.Unmarshal([]byte(p.Want(http.StatusOK).Body), &v))
	return v
}

// asksWhoSignsIn tells the stand-in provider's form from rolefob's own that name a person.
func (p *Page) asksWhoSignsIn() bool {
	return strings.Contains(p.Body, `name="person"`) && !strings.Contains(p.Body, "/static/app.css")
}
