package config

import (
	"fmt"
	"maps"
	"slices"

	"github.com/rolefob/rolefob/internal/iam"
)

// Chain offers Role to whoever holds Via. With * as its account, Role is in each known account,
// or in those that Accounts names.
type Chain struct {
	Role              string            `yaml:"role"`
	Accounts          []string          `yaml:"accounts" empty:"reach every account"`
	Via               string            `yaml:"via"`
	ExternalID        string            `yaml:"external_id"`
	Tags              map[string]string `yaml:"tags"`
	TransitiveTagKeys []string          `yaml:"transitive_tag_keys"`
	SourceIdentity    bool              `yaml:"source_identity"`
}

// SortedTags returns the chain's tags in a stable order.
func (c Chain) SortedTags() []iam.Tag {
	var tags []iam.Tag
	for _, key := range slices.Sorted(maps.Keys(c.Tags)) {
		tags = append(tags, iam.Tag{Key: key, Value: c.Tags[key]})
	}
	return tags
}

func (l *loader) checkChains() {
	listed := map[hop]bool{}
	for i, chain := range l.Chains {
		key := fmt.Sprintf("chains[%d]", i)
		l.checkChain(key, chain)

		// Wildcards may differ in their accounts alone.
		ends := hop{role: chain.Role, via: chain.Via}
		if listed[ends] && len(chain.Accounts) == 0 {
			l.fail(key, "repeats an earlier chain with the same role and via")
		}
		listed[ends] = listed[ends] || len(chain.Accounts) == 0
	}
	l.mistakes = append(l.mistakes, l.routeMistakes(l.Directory())...)
}

func (l *loader) checkChain(key string, chain Chain) {
	l.checkSpread(key, chain.Spread())
	role, roleOK := l.checkRoleARN(key+".role", iam.InSomeAccount(chain.Role))
	via, viaOK := l.checkRoleARN(key+".via", chain.Via)
	params := iam.Params{
		ExternalID:     chain.ExternalID,
		Tags:           chain.SortedTags(),
		TransitiveKeys: chain.TransitiveTagKeys,
	}
	l.failEach(key, params.Check())
	if !roleOK || !viaOK {
		return
	}

	if role.Partition != via.Partition {
		l.fail(key+".via", "is in %s and role is in %s; a chain cannot cross partitions",
			via.Partition.ID, role.Partition.ID)
	}
}

// routeMistakes lists what is wrong with the chains as they follow each other. That depends
// on the accounts that wildcards reach.
func (c *Config) routeMistakes(d *Directory) Mistakes {
	var mistakes Mistakes
	for i, chain := range c.Chains {
		if chain.Role == "" || chain.Via == "" { // checkChain reports that
			continue
		}
		key := fmt.Sprintf("chains[%d]", i)
		for _, before := range d.Upstream(chain) {
			if before.Via == chain.Role {
				text := fmt.Sprintf("is part of a cycle: %s leads back to itself", chain.Role)
				mistakes = append(mistakes, c.At(key, text))
				break
			}
			for _, tag := range chain.setsAgain(before) {
				const text = "%q is already a transitive tag from the hop to %s, and cannot be set again"
				mistakes = append(mistakes, c.At(key+".tags", fmt.Sprintf(text, tag, before.Role)))
			}
		}
	}
	return mistakes
}

// setsAgain lists the chain's tags that an earlier hop made transitive, which STS refuses.
func (c Chain) setsAgain(before Chain) []string {
	if before.Role == c.Role {
		return nil
	}
	var keys []string
	for _, inherited := range before.TransitiveTagKeys {
		if iam.HasTag(c.SortedTags(), inherited) {
			keys = append(keys, inherited)
		}
	}
	return keys
}
