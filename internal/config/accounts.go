package config

import (
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/orgfile"
)

var colors = []string{"red", "orange", "yellow", "green", "teal", "blue", "purple", "pink", "gray", "grey"}

// Account is how an AWS account is shown.
type Account struct {
	Name       string `yaml:"name"`
	Color      string `yaml:"color"`
	Region     string `yaml:"region"`
	Production *bool  `yaml:"production"`
}

// IsProduction reports whether the account is marked, or named, as production.
func (a Account) IsProduction() bool {
	if a.Production != nil {
		return *a.Production
	}

	isSeparator := func(r rune) bool { return r < 'a' || r > 'z' }
	named := false
	for _, word := range strings.FieldsFunc(strings.ToLower(a.Name), isSeparator) {
		switch word {
		case "non", "pre", "not":
			return false
		case "prod", "production", "prd":
			named = true
		}
	}
	return named
}

func (l *loader) checkAccounts() {
	idByName := map[string]string{}
	for _, id := range slices.Sorted(maps.Keys(l.Accounts)) {
		account := l.Accounts[id]
		key := "accounts." + id

		if !iam.IsAccountID(id) {
			l.fail(key, "an account ID is 12 digits, leading zeros included")
		}
		if account.Name != "" {
			l.checkAccountName(key+".name", account.Name, id, idByName)
			idByName[account.Name] = id
		}
		if account.Color != "" && !slices.Contains(colors, account.Color) {
			l.fail(key+".color", "%q is not one of %s", account.Color, strings.Join(colors, ", "))
		}
		l.checkRegion(key+".region", account.Region)
	}
}

func (l *loader) makeDirectory() {
	l.directory.Store(l.newDirectory(l.readExported()))
}

func (l *loader) readExported() map[string]orgfile.Account {
	l.AccountsFile = l.absolute(l.AccountsFile)
	if l.AccountsFile == "" {
		return nil
	}
	exported, err := orgfile.Read(l.AccountsFile)
	if err != nil {
		l.fail("accounts_file", "%v", err)
	}
	return exported
}

// checkAccountName guarantees that a name stands for one account only, since
// people ask for roles as account/role.
func (l *loader) checkAccountName(key, name, id string, idByName map[string]string) {
	if other, taken := idByName[name]; taken {
		l.fail(key, "%q already names account %s; account/role must mean one role", name, other)
		return
	}
	isShortLine := len(name) <= 100 && !strings.ContainsFunc(name, unicode.IsControl)
	isAnotherID := iam.IsAccountID(name) && name != id
	if !isShortLine || isAnotherID {
		l.fail(key, "must be one line of at most 100 bytes, and not another account's ID")
	}
}

// HasRegion reports whether the account names a region of its own.
func (c *Config) HasRegion(owner iam.ARN) bool {
	return c.Account(owner.Account).Region == c.RegionOf(owner)
}

// RegionOf is where work in an account happens, unless the person says otherwise.
func (c *Config) RegionOf(owner iam.ARN) string {
	region := c.Account(owner.Account).Region
	if region != "" && iam.PartitionOfRegion(region) == owner.Partition.ID {
		return region
	}
	return c.AWS.RegionFor(owner.Partition)
}

// accountWarnings passes on what is amiss in accounts_file.
func (c *Config) accountWarnings() []Mistake {
	var warnings []Mistake
	exported := c.Directory().exported
	for _, id := range slices.Sorted(maps.Keys(exported)) {
		if text := exported[id].Warning; text != "" {
			warnings = append(warnings, c.At("accounts_file", text))
		}
	}
	return warnings
}
