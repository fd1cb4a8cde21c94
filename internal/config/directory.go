package config

import (
	"cmp"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/orgfile"
)

// Directory is the accounts, and the chains into them, at one moment. It never changes: a
// new accounts_file makes a new one.
type Directory struct {
	exported  map[string]orgfile.Account
	accounts  map[string]Account
	idsByName map[string]string
	// offered has, for each offer with *, the IDs of the accounts that it reaches, in order.
	offered map[string][]string

	// chains have no wildcard. The maps below hold places in it, in order.
	chains []Chain
	// into is by the role's ARN, and named by its account ID and name.
	into  map[string][]int
	named map[roleName][]int
	hops  Hops
	// isChained is by the spelling that tells roles apart in IAM.
	isChained map[string]bool
}

type roleName struct{ account, name string }

// Hops are chains by the role that they start from.
type Hops map[string][]*Chain

// Directory returns the accounts and chains of this moment.
func (c *Config) Directory() *Directory {
	if current, ok := c.directory.Load().(*Directory); ok {
		return current
	}
	return &Directory{}
}

// Account returns what is known of an account now, which may be nothing.
func (c *Config) Account(id string) Account { return c.Directory().accounts[id] }

// Reindex makes the Directory follow a change to Accounts or Chains.
func (c *Config) Reindex() { c.directory.Store(c.newDirectory(c.Directory().exported)) }

// ReadAccountsFile replaces the Directory. If the file cannot be read, or makes chains with
// which the server would not start, the last one stays.
func (c *Config) ReadAccountsFile() error {
	exported, err := orgfile.Read(c.AccountsFile)
	if err != nil {
		return err
	}
	next := c.newDirectory(exported)
	mistakes := slices.Concat(c.routeMistakes(next), c.offersTooLongIn(next))
	if len(mistakes) > 0 {
		return fmt.Errorf("the config does not fit the accounts in %s: %w", c.AccountsFile, mistakes)
	}
	c.directory.Store(next)
	return nil
}

func (c *Config) newDirectory(exported map[string]orgfile.Account) *Directory {
	d := &Directory{
		exported:  exported,
		accounts:  mergeAccounts(c.Accounts, exported),
		idsByName: map[string]string{},
		offered:   map[string][]string{},
		isChained: map[string]bool{},
		into:      map[string][]int{},
		named:     map[roleName][]int{},
	}
	for id, account := range d.accounts {
		if account.Name != "" {
			d.idsByName[account.Name] = id
		}
	}

	for _, offer := range c.Helpdesk.Offers {
		if offer.IsWildcard() {
			d.offered[offer.Name] = d.offeredIn(c, offer)
		}
	}

	d.chains = d.expand(c)
	every := make([]int, len(d.chains))
	for i, chain := range d.chains {
		every[i] = i
		role, _ := iam.ParseRole(chain.Role) // checkChain reports that
		name := roleName{account: role.Account, name: role.Name}
		d.into[chain.Role] = append(d.into[chain.Role], i)
		d.named[name] = append(d.named[name], i)
		d.isChained[spellingsOf(chain.Role).withoutPath] = true
	}
	d.hops = d.hopsOf(every)
	return d
}

// AccountIDs lists the known accounts, in order.
func (d *Directory) AccountIDs() []string { return slices.Sorted(maps.Keys(d.accounts)) }

// AccountID returns the ID of the account that has that name. Any other text comes back as it is.
func (d *Directory) AccountID(nameOrID string) string { return cmp.Or(d.idsByName[nameOrID], nameOrID) }

// Chains lists every chain, with one for each account that a wildcard reaches.
func (d *Directory) Chains() []Chain { return d.chains }

// Hops returns every chain.
func (d *Directory) Hops() Hops { return d.hops }

// HopsToward returns only the chains that can lead to a role, which is named by its ARN or
// as account/name. Its cost does not grow with the number of other chains.
func (d *Directory) HopsToward(name string) Hops {
	account, role := path.Split(name)
	account = strings.TrimSuffix(account, "/")
	byLabel := roleName{account: d.AccountID(account), name: role}
	places := d.withUpstream(slices.Concat(d.into[name], d.named[byLabel]))
	slices.Sort(places)
	return d.hopsOf(slices.Compact(places))
}

// withUpstream adds every chain that can come before those at the places.
func (d *Directory) withUpstream(places []int) []int {
	followed := map[string]bool{}
	for i := 0; i < len(places); i++ { // it grows as it is walked
		via := d.chains[places[i]].Via
		if !followed[via] {
			followed[via] = true
			places = append(places, d.into[via]...)
		}
	}
	return places
}

func (d *Directory) hopsOf(places []int) Hops {
	hops := Hops{}
	for _, i := range places {
		chain := &d.chains[i]
		hops[chain.Via] = append(hops[chain.Via], chain)
	}
	return hops
}

// IsChained reports whether some chain leads to the role.
func (c *Config) IsChained(roleARN string) bool { return len(c.Directory().into[roleARN]) > 0 }

// IsChainedInAnySpelling is IsChained without regard to case or path, as IAM names roles.
func (c *Config) IsChainedInAnySpelling(roleARN string) bool {
	return c.Directory().isChained[spellingsOf(roleARN).withoutPath]
}

// Upstream returns the chain, and every chain that can come before it.
func (d *Directory) Upstream(last Chain) []Chain {
	found := []Chain{last}
	for _, i := range d.withUpstream(slices.Clone(d.into[last.Via])) {
		found = append(found, d.chains[i])
	}
	return found
}
