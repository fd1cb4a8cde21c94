package main

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// Completion offers words from the cache. It never signs in.

func (g *globals) completeScope(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	c, err := g.newClient()
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return completions(c.CachedScopes(), typed), cobra.ShellCompDirectiveNoFileComp
}

func (g *globals) completeRequestable(
	_ *cobra.Command, args []string, typed string,
) ([]string, cobra.ShellCompDirective) {
	c, err := g.newClient()
	if err != nil || len(args) > 0 {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return completions(roleNames(c.CachedRequestable()), typed), cobra.ShellCompDirectiveNoFileComp
}

func (g *globals) completeRole(_ *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	if len(args) > 0 {
		return nil, cobra.ShellCompDirectiveDefault
	}
	c, err := g.newClient()
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	roles := slices.Concat(c.CachedRoles(), c.CachedRequestable())
	return completions(roleNames(roles), typed), cobra.ShellCompDirectiveNoFileComp
}

// roleNames avoids any account name that a shell would need quoted.
func roleNames(roles []api.Role) []string {
	var names []string
	for _, role := range roles {
		name := role.Label()
		if !credfmt.IsPlainWord(name) {
			name = role.AccountID + "/" + role.Name
		}
		names = append(names, name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// completions returns the words that continue what was typed, and need no quotes.
func completions(words []string, typed string) []string {
	var offered []string
	for _, word := range words {
		if credfmt.IsPlainWord(word) && strings.HasPrefix(word, typed) {
			offered = append(offered, word)
		}
	}
	return offered
}
