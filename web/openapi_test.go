package web

import (
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/problem"
)

func TestTheOpenAPIFileMatchesTheRoutesAndTypes(t *testing.T) {
	var file struct {
		Paths      map[string]map[string]yaml.Node
		Components struct {
			Schemas map[string]struct{ Properties map[string]yaml.Node }
		}
	}
	data, err := os.ReadFile("../docs/openapi.yaml")
	if err == nil {
		err = yaml.Unmarshal(data, &file)
	}
	if err != nil {
		t.Fatal(err)
	}
	same := func(what string, documented, actual []string) {
		slices.Sort(documented)
		if slices.Sort(actual); !slices.Equal(documented, actual) {
			t.Errorf("%s:\ndocumented %v\nactual     %v", what, documented, actual)
		}
	}

	var documented, served []string
	for path, methods := range file.Paths {
		for method := range methods {
			documented = append(documented, strings.ToUpper(method)+" "+path)
		}
	}
	for _, rt := range new(server).routes() {
		if strings.Contains(rt.pattern, " /api/") {
			served = append(served, rt.pattern)
		}
	}
	same("routes", documented, served)

	var names []string
	for _, v := range []any{problem.Problem{}, api.Me{}, api.Role{}, api.Roles{}, api.Context{}, api.Intent{}, api.Session{}, api.Console{},
		api.GrantRequest{}, api.Invitation{}, api.Grant{}, api.Grants{}, api.ClaimRequest{}, api.Event{}, api.Events{},
		api.Access{}, api.PersonAt{}, api.PersonLogin{}, api.LiveSession{}, api.RevocationRequest{}, api.Revocation{}, api.Revocations{},
		api.Offer{}, api.Offers{}, api.Ask{}, api.Approval{}, api.Denial{}, api.Request{}, api.Requests{},
		api.Extension{}, api.HookAnswer{}, api.RequestReport{}, api.Entitlements{}, api.OfferRights{}, api.PersonRoles{}, api.RoleUse{},
	} {
		var fields []string
		for _, field := range reflect.VisibleFields(reflect.TypeOf(v)) {
			if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
				fields = append(fields, name)
			}
		}
		name := reflect.TypeOf(v).Name()
		names = append(names, name)
		same(name, slices.Collect(maps.Keys(file.Components.Schemas[name].Properties)), fields)
	}
	same("schemas", slices.Collect(maps.Keys(file.Components.Schemas)), names)
}
