// Package orgfile reads the list of an organisation's accounts as AWS exports it: the
// JSON of `aws organizations list-accounts`, or the console's CSV.
package orgfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

const (
	maxFileSize = 16 << 20
	maxNameSize = 80
	idLength    = 12
)

var states = []string{"PENDING_ACTIVATION", "ACTIVE", "SUSPENDED", "PENDING_CLOSURE", "CLOSED"}

// Account is what the export says of one.
type Account struct {
	ID string
	// Name is one line of visible text. It may be empty, and need not be unique.
	Name string
	// Partition is empty if the export has no ARNs.
	Partition string
	Active    bool
	// Warning says where the export gives it an ID that is not its ARN's. It is usually empty.
	Warning string
}

// entry is an account as it is written.
type entry struct {
	ID     string   `json:"Id"`
	ARN    string   `json:"Arn"`
	Name   string   `json:"Name"`
	State  constant `json:"State"`
	Status constant `json:"Status"`
	// place says where in the file it is.
	place string
}

// constant is one of AWS's fixed words, which PowerShell writes as {"Value": "ACTIVE"}.
type constant string

// UnmarshalJSON keeps any other JSON as it is written, to be refused as an unknown word.
func (c *constant) UnmarshalJSON(data []byte) error {
	var wrapped struct{ Value string }
	if json.Unmarshal(data, &wrapped) == nil && wrapped.Value != "" {
		*c = constant(wrapped.Value)
	} else if json.Unmarshal(data, (*string)(c)) != nil {
		*c = constant(data)
	}
	return nil
}

// Read returns a file's accounts by ID: all of them, or an error.
func Read(path string) (map[string]Account, error) {
	text, err := textfile.Read(path, maxFileSize)
	if err != nil {
		return nil, err
	}
	accounts, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return accounts, nil
}

func parse(text []byte) (map[string]Account, error) {
	entries, err := readEntries(text)
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		return nil, errors.New("it lists no account; " +
			"save the output of `aws organizations list-accounts --output json`")
	}

	accounts := make(map[string]Account, len(entries))
	for _, e := range entries {
		account, err := e.account()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.place, err)
		}
		earlier, twice := accounts[account.ID]
		account.Warning = cmp.Or(earlier.Warning, e.contradiction(account.ID))
		earlier.Warning = account.Warning // which is no difference between the two
		if twice && earlier != account {
			return nil, fmt.Errorf("%s: %s is listed twice, in different ways; keep one", e.place, account.ID)
		}
		accounts[account.ID] = account
	}
	return accounts, nil
}

func readEntries(text []byte) ([]entry, error) {
	start := bytes.TrimSpace(text)
	if len(start) == 0 {
		return nil, nil
	}

	var page struct {
		entry     // PowerShell writes a list of one as that one
		Accounts  []entry
		NextToken string
	}
	var err error
	switch start[0] {
	case '{':
		err = json.Unmarshal(text, &page)
	case '[': // as --query Accounts leaves it
		err = json.Unmarshal(text, &page.Accounts)
	default:
		return readCSV(string(text))
	}
	if err != nil {
		return nil, fmt.Errorf("%w; export it again", textfile.LocateJSON(text, err))
	}
	if page.NextToken != "" {
		return nil, errors.New("it is only one page of the list; export it again without --max-items or --no-paginate")
	}
	if page.ARN != "" {
		page.Accounts = append(page.Accounts, page.entry)
	}
	for i := range page.Accounts {
		page.Accounts[i].place = fmt.Sprint("account number ", i+1)
	}
	return page.Accounts, nil
}

func (e entry) account() (Account, error) {
	state := cmp.Or(strings.TrimSpace(string(e.State)), strings.TrimSpace(string(e.Status)), "ACTIVE")
	state = strings.ReplaceAll(strings.ToUpper(state), " ", "_")
	if !slices.Contains(states, state) {
		return Account{}, fmt.Errorf("the state %.30q is none of %s", state, strings.Join(states, ", "))
	}
	account := Account{Name: visibleLine(e.Name), Active: state == "ACTIVE"}

	// A spreadsheet takes an ID for a number, and may round it. It leaves the ARN alone.
	if arn := strings.TrimSpace(e.ARN); arn != "" {
		fields := strings.Split(arn, ":")
		account.ID = arn[strings.LastIndex(arn, "/")+1:]
		if len(fields) != 6 || fields[2] != "organizations" || !iam.IsAccountID(account.ID) {
			return Account{}, fmt.Errorf("%.100q is not the ARN of an organisation's account; export the list again",
				arn)
		}
		account.Partition = fields[1]
		return account, nil
	}

	digits := bareID(e.ID)
	account.ID = strings.Repeat("0", max(0, idLength-len(digits))) + digits
	if digits == "" || !iam.IsAccountID(account.ID) {
		return Account{}, fmt.Errorf("%.30q is not an account ID, and there is no ARN to take it from; "+
			"export the list again, and keep its ARN column", e.ID)
	}
	return account, nil
}

// bareID drops what keeps a spreadsheet from taking an ID for a number.
func bareID(cell string) string { return strings.Trim(cell, ` '"=`) }

// contradiction warns of a whole ID that no spreadsheet could have made of the ARN's.
func (e entry) contradiction(inARN string) string {
	written := bareID(e.ID)
	if !iam.IsAccountID(written) || written == inARN || isRounded(written, inARN) {
		return ""
	}
	return fmt.Sprintf("%s has the ID %s, and the ARN of %s, which is used; correct it, or export the list again",
		e.place, written, inARN)
}

// isRounded reports whether written is the ID to the nearest thousand or more, as 1.23457E+11
// is when it is written out.
func isRounded(written, id string) bool {
	exact, _ := strconv.ParseFloat(id, 64) // it is all digits
	for unit := 1e3; unit <= exact; unit *= 10 {
		if written == fmt.Sprintf("%012.0f", math.Round(exact/unit)*unit) {
			return true
		}
	}
	return false
}

// visibleLine leaves out whatever could hide or reorder text, or start a new line.
func visibleLine(name string) string {
	visible := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.IsGraphic(r) {
			return r
		}
		return -1
	}, name)
	clipped := fmt.Sprintf("%.*s", maxNameSize, visible)
	return strings.Join(strings.Fields(clipped), " ")
}
