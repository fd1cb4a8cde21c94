package setup

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// Formats are the ways to write plans. Each refuses those that it cannot express.
var Formats = map[string]func(...Plan) (string, error){
	"json":           plansJSON,
	"terraform":      terraform,
	"cloudformation": cloudFormation,
}

// plansJSON writes one plan bare, and several as a list.
func plansJSON(plans ...Plan) (string, error) {
	if err := refuseWildcards(plans); err != nil {
		return "", err
	}
	if len(plans) == 1 {
		return toJSON(plans[0]), nil
	}
	return toJSON(struct {
		Plans []Plan `json:"plans"`
	}{Plans: plans}), nil
}

func refuseWildcards(plans []Plan) error {
	for _, p := range plans {
		if iam.IsWildcard(p.Role.ARN) {
			return fmt.Errorf("--role: the * in %s needs --format cloudformation, which gives a template "+
				"for a StackSet; or name one account", p.Role.ARN)
		}
	}
	return nil
}

// requireOneAccount keeps a role from being created in another account than its own.
func requireOneAccount(plans []Plan) error {
	for _, p := range plans {
		if accountOf(p.Role.ARN) != accountOf(plans[0].Role.ARN) {
			return fmt.Errorf("--role: %s and %s are in different accounts, and a file is applied to one; "+
				"run setup for each account", plans[0].Role.ARN, p.Role.ARN)
		}
	}
	return nil
}

// Summary is what the plans share, with each field and note once. It has no role.
func Summary(plans []Plan) Plan {
	var all Plan
	for _, p := range plans {
		for _, f := range p.EnterAtIdP {
			if !slices.Contains(all.EnterAtIdP, f) {
				all.EnterAtIdP = append(all.EnterAtIdP, f)
			}
		}
		for _, note := range p.Notes {
			all.Notes = appendNew(all.Notes, note)
		}
		all.ServerPolicy = cmp.Or(all.ServerPolicy, p.ServerPolicy)
	}
	return all
}

// trustedAmong returns the planned roles that r trusts. IAM wants them to exist first.
func (r Role) trustedAmong(plans []Plan) []Role {
	var trusted []Role
	for _, p := range plans {
		isPlanned := func(s Statement) bool {
			return s.Principal.AWS == p.Role.ARN && p.Role.ARN != r.ARN
		}
		if slices.ContainsFunc(r.Trust.Statement, isPlanned) {
			trusted = append(trusted, p.Role)
		}
	}
	return trusted
}

// fingerprint tells apart names that an identifier's alphabet would make the same.
func fingerprint(name string) string {
	sum := sha256.Sum256([]byte(name))
	return hex.EncodeToString(sum[:4])
}

func toJSON[T any](v T) string {
	var b strings.Builder
	enc := json.NewEncoder(&b)
	enc.SetEscapeHTML(false)
	enc.SetIndent("", "  ")
	_ = enc.Encode(v) // cannot fail for these types
	return b.String()
}

// WriteInstructions writes the part of the plan that is for a person.
func (p Plan) WriteInstructions(w io.Writer) {
	if len(p.EnterAtIdP) > 0 {
		fmt.Fprintln(w, "Enter at the identity provider:")
	}
	for _, f := range p.EnterAtIdP {
		fmt.Fprintf(w, "  %s\n      %s\n", termtext.OneLine(f.Name), termtext.OneLine(f.Value))
	}
	for _, note := range p.Notes {
		fmt.Fprintf(w, "Note: %s\n", termtext.OneLine(note))
	}
}

// nameAndPath splits a role's ARN as IAM's own APIs want it.
func (r Role) nameAndPath() (name, rolePath string) {
	_, resource, _ := strings.Cut(r.ARN, ":role")
	rolePath, name = path.Split(resource)
	return name, rolePath
}
