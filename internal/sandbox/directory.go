package sandbox

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"sync"
)

// Directory is the identity provider's page of people, and its SCIM client. It speaks as
// Okta's custom apps do: it looks a user up, and then puts the whole of them.
type Directory struct {
	IdP *IdP
	// UsersURL ends in /Users.
	UsersURL string
	Token    string
	// BackURL is linked to.
	BackURL string

	mu       sync.Mutex
	inactive map[string]bool
}

// Sync creates each of the provider's people.
func (d *Directory) Sync(ctx context.Context) error {
	for _, p := range d.IdP.People {
		if err := d.SetActive(ctx, p, true); err != nil {
			return err
		}
	}
	return nil
}

// SetActive creates the person, if need be.
func (d *Directory) SetActive(ctx context.Context, p Person, active bool) error {
	var found struct{ Resources []struct{ ID string } }
	filter := url.QueryEscape(fmt.Sprintf("userName eq %q", p.Login))
	reply, err := d.call(ctx, http.MethodGet, "?filter="+filter+"&startIndex=1&count=100", nil)
	if err == nil {
		err = json.Unmarshal(reply, &found)
	}
	if err != nil {
		return err
	}

	method, path := http.MethodPost, ""
	if len(found.Resources) > 0 {
		method, path = http.MethodPut, "/"+found.Resources[0].ID
	}
	_, err = d.call(ctx, method, path, must(json.Marshal(object{
		"schemas":    []string{"urn:ietf:params:scim:schemas:core:2.0:User"},
		"userName":   p.Login,
		"externalId": subjectOf(p),
		"active":     active,
	})))
	if err != nil {
		return err
	}

	d.mu.Lock()
	defer d.mu.Unlock()
	if d.inactive == nil {
		d.inactive = map[string]bool{}
	}
	d.inactive[p.Login] = !active
	return nil
}

func (d *Directory) call(ctx context.Context, method, path string, body []byte) ([]byte, error) {
	req, err := http.NewRequestWithContext(ctx, method, d.UsersURL+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+d.Token)
	req.Header.Set("Content-Type", "application/scim+json; charset=utf-8")
	reply, err := http.DefaultClient.Do(req)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	var text bytes.Buffer
	if _, err := text.ReadFrom(reply.Body); err != nil || reply.StatusCode/100 != 2 {
		return nil, fmt.Errorf("SCIM answered %s: %s", reply.Status, &text)
	}
	return text.Bytes(), nil
}

func (d *Directory) isActive(p Person) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return !d.inactive[p.Login]
}

// ServeHTTP lists the people. Choosing one deactivates them, or makes them active again.
func (d *Directory) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if p, isChosen := findPerson(d.IdP.People, r.PostFormValue("person")); isChosen {
		if err := d.SetActive(r.Context(), p, !d.isActive(p)); err != nil {
			writePage(w, http.StatusBadGateway, page{Title: "rolefob did not take that", Text: err.Error()})
			return
		}
		http.Redirect(w, r, r.URL.Path, http.StatusSeeOther)
		return
	}

	var people []Person
	for _, p := range d.IdP.People {
		p.About = "Deactivated. Choose to make them active again."
		if d.isActive(p) {
			p.About = "Active. Choose to deactivate them."
		}
		people = append(people, p)
	}
	writePage(w, http.StatusOK, page{
		Title: "People at Example Corp",
		Text: "When you deactivate someone here, the provider tells rolefob by SCIM, " +
			"and rolefob stops their sessions.",
		People:   people,
		Action:   r.URL.Path,
		LinkText: "Back to rolefob",
		LinkURL:  d.BackURL,
	})
}
