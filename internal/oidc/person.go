package oidc

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/identity"
)

// awsPrefix starts the name of each claim that STS reads.
const awsPrefix = "https://aws.amazon.com/"

// personFrom returns the person whom a verified ID token describes.
func (c *Client) personFrom(token idToken) identity.Person {
	payload := token.claims
	name, nameNotice := payload.personName(c.provider.NameAttribute)
	groups, groupsNotice := c.readGroups(payload)
	roles, notices := usableRoles(c.roleARNs(payload, groups))
	tags, transitiveKeys := payload.tags()
	// STS wants the parameter to equal the claim, where there is one.
	sessionName := cmp.Or(payload.text(awsPrefix+"role_session_name"), iam.Name(name))
	// What is no number counts as zero, which sets no duration.
	seconds, _ := strconv.ParseInt(payload.text(awsPrefix+"session_duration"), 10, 32)

	return identity.Person{
		Provider:        c.provider.Name,
		Protocol:        identity.OIDC,
		Name:            name,
		Subject:         token.subject,
		SubjectType:     "oidc",
		Issuer:          c.provider.OIDC.Issuer, // not iss, which Google spells in two ways
		Audience:        c.provider.OIDC.ClientID,
		Groups:          groups,
		Roles:           roles,
		SessionName:     sessionName,
		SessionDuration: time.Duration(seconds) * time.Second,
		SourceIdentity:  payload.text(awsPrefix + "source_identity"),
		Tags:            tags,
		TransitiveKeys:  transitiveKeys,
		Notices:         notices,
		GroupsNotice:    groupsNotice,
		NameNotice:      nameNotice,
		SignedInAt:      c.now(), // not iat, which some providers set minutes back
		Authentication:  payload.authentication(),
		Basis: &identity.Basis{
			NameAttribute:   c.provider.NameAttribute,
			GroupsAttribute: c.provider.GroupsAttribute,
			GroupsSeparator: c.provider.GroupsSeparator,
			RolesClaim:      payload.hasRoles(),
		},
	}
}

// authentication has no time unless the token has an auth_time that is a number.
func (c claims) authentication() identity.Authentication {
	return identity.Authentication{At: c.time("auth_time"), Class: c.text("acr"), Methods: c.list("amr")}
}

func (c claims) hasRoles() bool {
	_, present := c[awsPrefix+"roles"]
	return present
}

// HasRolesClaim reports whether an ID token, which has been verified before, names roles.
func HasRolesClaim(idToken []byte) bool {
	payload, _ := decodePart(string(idToken), 1) // what cannot be read names none
	return payload.hasRoles()
}

// MappedRoles returns the roles that the config gives to the groups.
func (c *Client) MappedRoles(groups []string) []identity.Role {
	roles, _ := usableRoles(c.roleARNs(nil, groups)) // the config has checked them
	return roles
}

// roleARNs returns the roles claim if there is one, even an empty one, since STS
// refuses any role outside it. Otherwise the config gives roles to groups.
func (c *Client) roleARNs(payload claims, groups []string) []string {
	var arns []string
	if payload.hasRoles() {
		for _, value := range payload.list(awsPrefix + "roles") {
			arns = append(arns, strings.Split(value, ";")...)
		}
		return arns
	}
	for _, group := range groups {
		arns = append(arns, c.provider.OIDC.Roles[group]...)
	}
	return arns
}

// usableRoles returns each role once, and a notice for each value that is no role.
func usableRoles(arns []string) (roles []identity.Role, notices []string) {
	seen := map[string]bool{}
	for _, arn := range arns {
		role := identity.Role{ARN: strings.TrimSpace(arn)}
		if role.ARN == "" || seen[role.ARN] {
			continue
		}
		if _, err := iam.ParseRole(role.ARN); err != nil {
			notices = append(notices, fmt.Sprintf(
				"A value of the roles claim cannot be used: %v. Correct it at the identity provider.", err))
			continue
		}
		seen[role.ARN] = true
		roles = append(roles, role)
	}
	return roles, notices
}

// tags reads the session tags in both of the forms that STS takes.
func (c claims) tags() (tags []iam.Tag, transitiveKeys []string) {
	// The nested form is one claim that holds an object.
	var nested struct {
		Tags       claims   `json:"principal_tags"`
		Transitive []string `json:"transitive_tag_keys"`
	}
	_ = json.Unmarshal(c[awsPrefix+"tags"], &nested) // STS judges a malformed claim
	for _, key := range slices.Sorted(maps.Keys(nested.Tags)) {
		tags = append(tags, iam.Tag{Key: key, Value: strings.Join(nested.Tags.list(key), " ")})
	}
	transitiveKeys = nested.Transitive

	// The flat form is a claim for each tag.
	for _, name := range slices.Sorted(maps.Keys(c)) {
		if key, ok := strings.CutPrefix(name, awsPrefix+"tags/principal_tags/"); ok {
			tags = append(tags, iam.Tag{Key: key, Value: c.text(name)})
		}
	}
	transitiveKeys = append(transitiveKeys, c.list(awsPrefix+"tags/transitive_tag_keys")...)
	return tags, transitiveKeys
}
