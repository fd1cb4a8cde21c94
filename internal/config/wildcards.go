package config

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/rolefob/rolefob/internal/iam"
)

// Spread is a role that may have * for its account, and the patterns that narrow the *.
type Spread struct {
	Role     string
	Accounts []string
}

// IsWildcard reports whether the chain's role has * for its account.
func (c Chain) IsWildcard() bool { return iam.IsWildcard(c.Role) }

// Spread says where the chain leads.
func (c Chain) Spread() Spread { return Spread{Role: c.Role, Accounts: c.Accounts} }

// hop is a chain's two ends.
type hop struct{ role, via string }

// expand puts a chain for each account in the place of a wildcard. Where the hop is listed
// by itself, or an earlier wildcard has it, that one's settings stand. No wildcard reaches
// a role that people must request.
func (d *Directory) expand(c *Config) []Chain {
	isByRequest := map[string]bool{}
	for _, offer := range c.Helpdesk.Offers {
		if offer.Requests == nil {
			continue
		}
		isByRequest[spellingsOf(offer.Role).withoutPath] = true
		for _, id := range d.offered[offer.Name] {
			isByRequest[spellingsOf(iam.InAccount(offer.Role, id)).withoutPath] = true
		}
	}
	taken := map[hop]bool{}
	for _, chain := range c.Chains {
		taken[hop{role: chain.Role, via: chain.Via}] = true
	}

	ids := d.AccountIDs()
	var expanded []Chain
	for _, written := range c.Chains {
		if !written.IsWildcard() {
			expanded = append(expanded, written)
			continue
		}
		for _, id := range ids {
			chain := written
			chain.Role = iam.InAccount(written.Role, id)
			chain.Accounts = nil
			ends := hop{role: chain.Role, via: chain.Via}
			isOpen := !taken[ends] && chain.Role != chain.Via && !isByRequest[spellingsOf(chain.Role).withoutPath]
			if isOpen && d.reaches(written.Spread(), id, c.Accounts[id]) {
				taken[ends] = true
				expanded = append(expanded, chain)
			}
		}
	}
	return expanded
}

// reaches reports whether a wildcard covers a known account.
func (d *Directory) reaches(spread Spread, id string, configured Account) bool {
	export, isExported := d.exported[id]
	if isExported && !export.Active {
		return false
	}
	partition := export.Partition
	if partition == "" && configured.Region != "" {
		partition = iam.PartitionOfRegion(configured.Region)
	}
	if partition != "" && !strings.HasPrefix(spread.Role, "arn:"+partition+":") {
		return false
	}

	return len(spread.Accounts) == 0 || slices.ContainsFunc(spread.Accounts, func(pattern string) bool {
		return d.matches(pattern, id, configured)
	})
}

// matches reports whether a pattern means an account. A * is tried on the name without its
// suffix, so that a new namesake changes nothing. No account passes for another by its name.
func (d *Directory) matches(pattern, id string, configured Account) bool {
	if glob(pattern, id) || strings.EqualFold(pattern, d.accounts[id].Name) {
		return true
	}
	export := d.exported[id]
	namesAnother := configured.Name == "" && endsInAnotherID(export)
	if namesAnother && !strings.HasSuffix(pattern, "*") {
		return false
	}
	return glob(strings.ToLower(pattern), strings.ToLower(cmp.Or(configured.Name, export.Name)))
}

// reached lists, in order, the IDs of the accounts that a wildcard covers.
func (d *Directory) reached(c *Config, spread Spread) []string {
	return slices.DeleteFunc(d.AccountIDs(), func(id string) bool { return !d.reaches(spread, id, c.Accounts[id]) })
}

// offeredIn is reached for an offer. Beside an accounts file, an entry of accounts that has no name
// only adds to what the file says, so it does not keep an account that has left.
func (d *Directory) offeredIn(c *Config, offer Offer) []string {
	return slices.DeleteFunc(d.reached(c, offer.Spread()), func(id string) bool {
		_, isExported := d.exported[id]
		return c.AccountsFile != "" && !isExported && c.Accounts[id].Name == ""
	})
}

// AccountsReached lists the IDs of the accounts that a wildcard covers now.
func (c *Config) AccountsReached(spread Spread) []string { return c.Directory().reached(c, spread) }

// wildcardWarnings names a * or a pattern that reaches no account.
func (c *Config) wildcardWarnings(key string, spread Spread) []Mistake {
	if !iam.IsWildcard(spread.Role) || c.isAccountsFileUnread() {
		return nil
	}
	const among = " reaches no account; it is tried on the active accounts in accounts_file and accounts"
	if len(spread.Accounts) == 0 && len(c.AccountsReached(spread)) == 0 {
		return []Mistake{c.At(key, "the *"+among)}
	}
	var warnings []Mistake
	for _, pattern := range spread.Accounts {
		if len(c.AccountsReached(Spread{Role: spread.Role, Accounts: []string{pattern}})) == 0 {
			warnings = append(warnings, c.At(key+".accounts", strconv.Quote(pattern)+among))
		}
	}
	return warnings
}

// isAccountsFileUnread is true only beside a mistake that says why.
func (c *Config) isAccountsFileUnread() bool {
	return c.AccountsFile != "" && c.Directory().exported == nil
}

func (l *loader) checkSpread(key string, spread Spread) {
	if len(spread.Accounts) > 0 && !iam.IsWildcard(spread.Role) {
		l.fail(key+".accounts", `is only for a role with * as its account, such as "arn:aws:iam::*:role/ReadOnly"`)
	}
	l.checkAccountPatterns(key+".accounts", spread.Accounts)
}

func (l *loader) checkAccountPatterns(key string, patterns []string) {
	for _, pattern := range patterns {
		if pattern == "" || strings.ContainsAny(pattern, "?[") {
			l.fail(key, "%q must be an account's name or ID, in which the only wildcard is *", pattern)
		}
	}
}
