package trust

import (
	"errors"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
)

// isOwnSAML is false of the provider that IAM Identity Center makes for its own roles.
func isOwnSAML(principal string) bool {
	_, name, isSAML := strings.Cut(principal, ":saml-provider/")
	return isSAML && !strings.HasPrefix(name, "AWSSSO_")
}

func (j Judge) isOurOIDC(principal string) bool {
	return slices.ContainsFunc(j.Config.IdentityProviders, func(p config.Provider) bool {
		if p.OIDC == nil {
			return false
		}
		_, issuer, _ := strings.Cut(p.OIDC.Issuer, "://")
		return principal == issuer || strings.HasSuffix(principal, ":oidc-provider/"+issuer)
	})
}

// ourProviders returns the SAML providers that the role trusts, and that could be rolefob's.
func (j Judge) ourProviders(role Role) []string {
	var inAccount, namedInConfig []string
	for _, arn := range slices.Compact(slices.Sorted(slices.Values(role.policy.trusted("Federated")))) {
		provider, err := iam.ParseSAMLProvider(arn)
		if err != nil || provider.Account != role.arn.Account || !isOwnSAML(arn) {
			continue
		}
		inAccount = append(inAccount, arn)
		if _, ok := j.Config.Provider(provider.Name); ok {
			namedInConfig = append(namedInConfig, arn)
		}
	}

	if j.ProviderName != "" {
		return slices.DeleteFunc(inAccount, func(arn string) bool { return arn != role.providerARN(j.ProviderName) })
	}
	if len(j.Sample.Providers) > 0 {
		return slices.DeleteFunc(inAccount, func(arn string) bool { return !j.Sample.names(role.ARN, arn) })
	}
	if len(namedInConfig) > 0 {
		return namedInConfig
	}
	return inAccount
}

// names goes by the provider's name for a role that the sample's person does not have.
func (s Sample) names(roleARN, providerARN string) bool {
	if paired, ok := s.Providers[roleARN]; ok {
		return slices.Contains(paired, providerARN)
	}
	for _, paired := range s.Providers {
		if slices.ContainsFunc(paired, func(arn string) bool { return path.Base(arn) == path.Base(providerARN) }) {
			return true
		}
	}
	return false
}

// providerToMend returns rolefob's provider. If the role trusts only the old one, it first
// gives rolefob's the same terms.
func (j Judge) providerToMend(role Role, mended *policy) (string, error) {
	ours := j.ourProviders(role)
	if len(ours) == 1 {
		return ours[0], nil
	}
	if len(ours) > 1 {
		return "", errors.New("several of its providers could be rolefob's; give --provider-name")
	}
	if j.OldProviderName == "" {
		return "", errors.New("it does not trust rolefob's provider; see --old-provider")
	}
	old := role.providerARN(j.OldProviderName)
	if !slices.Contains(mended.trusted("Federated"), old) {
		return "", errors.New("it trusts neither rolefob's provider nor the old one")
	}
	if slices.ContainsFunc(mended.Statement, func(s *statement) bool { return s.NotPrincipal != nil }) {
		return "", errors.New("its NotPrincipal may treat the two providers differently")
	}
	// It may test the issuer, or a name that the new app writes in another way.
	if slices.ContainsFunc(everyCall(old), mended.deniesOnCondition) {
		return "", errors.New("a Deny has a condition that may hold only for the old app")
	}
	provider := role.providerARN(j.ProviderName)
	mended.copyStatements(old, provider)
	return provider, nil
}

func (p policy) deniesOnCondition(c call) bool {
	return slices.ContainsFunc(p.about("Deny", c), func(s *statement) bool { return len(s.Condition) > 0 })
}

// Contradicts returns a role that the sample pairs only with providers of other names, if any.
func (s Sample) Contradicts(providerName string) (roleARN string) {
	isIt := func(arn string) bool { return path.Base(arn) == providerName }
	for _, role := range slices.Sorted(maps.Keys(s.Providers)) {
		if !slices.ContainsFunc(s.Providers[role], isIt) {
			return role
		}
	}
	return ""
}

// isGuess reports whether nothing but the role's own policy says that the provider is rolefob's.
func (j Judge) isGuess(provider string) bool {
	_, isInConfig := j.Config.Provider(path.Base(provider))
	return !isInConfig && j.ProviderName == "" && len(j.Sample.Providers) == 0
}

// copyStatements repeats for one provider every Allow and Deny that names another.
func (p *policy) copyStatements(from, to string) {
	for _, s := range p.Statement {
		if s.Principal != nil && slices.Contains(s.Principal.byKind["Federated"], from) {
			p.Statement = append(p.Statement, s.copyFor(call{provider: to, action: signInAction}))
		}
	}
}
