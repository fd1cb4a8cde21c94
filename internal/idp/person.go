package idp

import (
	"cmp"
	"maps"
	"slices"

	"github.com/rolefob/rolefob/internal/config"
	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
	"github.com/rolefob/rolefob/saml"
)

// personFrom returns the person whom an accepted SAML response describes. They
// hold only the roles that STS can use.
func personFrom(p config.Provider, report *saml.Report, unsolicited bool) identity.Person {
	person := identity.Person{
		Provider:        p.Name,
		Protocol:        identity.SAML,
		Name:            personName(p, report),
		Subject:         report.Subject,
		SubjectType:     report.SubjectType,
		Issuer:          report.Issuer,
		Audience:        report.Recipient, // which is what STS calls the audience
		Groups:          p.SplitGroups(report.Attributes[p.GroupsAttribute]),
		SessionName:     report.AWS.SessionName,
		SessionDuration: report.AWS.SessionDuration,
		SourceIdentity:  report.AWS.SourceIdentity,
		TransitiveKeys:  report.AWS.TransitiveKeys,
		SignedInAt:      report.IssuedAt,
		SessionEnd:      report.SessionEnd,
		Authentication:  authenticationIn(report),
		Basis: &identity.Basis{
			NameAttribute:   p.NameAttribute,
			GroupsAttribute: p.GroupsAttribute,
			GroupsSeparator: p.GroupsSeparator,
			SigningKey:      keyHash(report.SignedBy),
			Audiences:       report.Audiences,
			SHA1:            report.UsesSHA1,
			Unsolicited:     unsolicited,
		},
	}

	person.GroupsNotice = GroupsNotice(p, report)
	for _, key := range slices.Sorted(maps.Keys(report.AWS.Tags)) {
		person.Tags = append(person.Tags, iam.Tag{Key: key, Value: report.AWS.Tags[key]})
	}
	for _, role := range report.AWS.Roles {
		if !role.Usable {
			continue
		}
		person.Roles = append(person.Roles, identity.Role{
			ARN:           role.RoleARN,
			ProviderARN:   role.ProviderARN,
			NameQualifier: role.NameQualifier,
		})
	}
	for _, found := range report.Problems {
		if found.Code != "no_roles" { // the picker has its own words for that
			person.Notices = append(person.Notices, found.Message+" "+found.Hint)
		}
	}
	return person
}

// methodsAttribute is where Entra says how someone authenticated. Its class stays Password under MFA.
const methodsAttribute = "http://schemas.microsoft.com/claims/authnmethodsreferences"

func authenticationIn(report *saml.Report) identity.Authentication {
	return identity.Authentication{
		At:      report.AuthenticatedAt,
		Class:   report.AuthnClass,
		Methods: report.Attributes[methodsAttribute],
	}
}

// personName is what an accepted response calls the person.
func personName(p config.Provider, report *saml.Report) string {
	names := report.Attributes[p.NameAttribute]
	if p.NameAttribute != "" && len(names) > 0 {
		return names[0]
	}
	return cmp.Or(report.AWS.SessionName, report.Subject)
}
