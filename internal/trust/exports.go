package trust

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"

	"github.com/rolefob/rolefob/internal/util/textfile"
)

var accountInARN = regexp.MustCompile(`\d{12}`)

// export is one JSON object in a file: a command's output, or a bare role.
type export struct {
	Role
	Got      *Role  `json:"Role"`
	Listed   []Role `json:"Roles"`
	Detailed []Role `json:"RoleDetailList"`
	// IAMUsers and IAMGroups show whose page it is, where it has no role.
	IAMUsers    []entity `json:"UserDetailList"`
	IAMGroups   []entity `json:"GroupDetailList"`
	NextToken   string
	IsTruncated bool
}

type entity struct {
	ARN string `json:"Arn"`
}

// decodeExports reads objects, and arrays of them, one after another. Each may have brought
// its own byte-order mark.
func decodeExports(text []byte) ([]export, error) {
	const between = " \t\r\n\ufeff"
	var all []export
	rest := bytes.TrimLeft(text, between)
	if len(rest) == 0 {
		return nil, errors.New("it is empty")
	}
	for len(rest) > 0 {
		decoder := json.NewDecoder(bytes.NewReader(rest))
		found := make([]export, 1)
		var err error
		if rest[0] == '[' { // as --query Roles or jq --slurp leaves it
			err = decoder.Decode(&found)
		} else {
			err = decoder.Decode(&found[0])
		}
		if err != nil {
			return nil, locate(text, len(text)-len(rest), err)
		}
		all = append(all, found...)
		rest = bytes.TrimLeft(rest[decoder.InputOffset():], between)
	}

	for i, e := range all {
		if e.command() == "" && len(e.roles()) == 0 {
			return nil, fmt.Errorf("object number %d is no role: it has neither Roles nor Role nor an Arn", i+1)
		}
	}
	return all, nil
}

// locate gives the line of an error in the JSON that begins at start.
func locate(text []byte, start int, err error) error {
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("the JSON that starts on line %d is cut short", 1+bytes.Count(text[:start], []byte("\n")))
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		syntax.Offset += int64(start)
	}
	if kind, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		kind.Offset += int64(start)
	}
	return textfile.LocateJSON(text, err)
}

func (e export) roles() []Role {
	roles := slices.Concat(e.Listed, e.Detailed)
	if e.Got != nil {
		roles = append(roles, *e.Got)
	}
	if e.ARN != "" {
		roles = append(roles, e.Role)
	}
	return roles
}

// command names the listing of which the export is a page, if it is one.
func (e export) command() string {
	switch {
	case e.Listed != nil:
		return "list-roles"
	case e.Detailed != nil:
		return "get-account-authorization-details"
	}
	return ""
}

// account is empty for a page that lists nothing of an account's own.
func (e export) account() string {
	var arn string
	if roles := e.roles(); len(roles) > 0 {
		arn = roles[0].ARN
	} else if others := slices.Concat(e.IAMUsers, e.IAMGroups); len(others) > 0 {
		arn = others[0].ARN
	}
	return accountInARN.FindString(arn)
}

// checkPages refuses a page that says there is more, unless the next export could be that
// more: the same command's, for the same account.
func checkPages(exports []export) error {
	var account string
	for i, page := range exports {
		if page.NextToken == "" && !page.IsTruncated {
			account = ""
			continue
		}
		account = cmp.Or(page.account(), account)
		if i+1 == len(exports) || !exports[i+1].continues(page.command(), account) {
			return fmt.Errorf("object number %d is only one page of a list, and the next page does not follow it", i+1)
		}
	}
	return nil
}

func (e export) continues(command, account string) bool {
	isElsewhere := account != "" && e.account() != "" && e.account() != account
	return e.command() == command && !isElsewhere
}
