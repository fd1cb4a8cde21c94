package credfmt

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
)

// RegionMark is the variable that repeats a region which rolefob set, so that a
// later run does not take that region for the person's own choice.
const RegionMark = "ROLEFOB_SET_REGION"

// staleVariables could lead some AWS tool to other credentials.
var staleVariables = []string{
	"AWS_SECURITY_TOKEN",
	"AWS_SESSION_EXPIRATION",
	"AWS_ACCESS_KEY",
	"AWS_SECRET_KEY",
	"AWS_PROFILE",
	"AWS_DEFAULT_PROFILE",
	"AWS_ROLE_ARN",
	"AWS_ROLE_SESSION_NAME",
	"AWS_WEB_IDENTITY_TOKEN_FILE",
	"AWS_CONTAINER_CREDENTIALS_FULL_URI",
	"AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
	"AWS_CONTAINER_AUTHORIZATION_TOKEN",
	"AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE",
	// Prompts take these, of other tools, for the role and its time.
	"AWS_VAULT",
	"AWS_SSO_PROFILE",
	"AWSU_PROFILE",
	"AWSUME_PROFILE",
	"AWSUME_EXPIRATION",
}

// EveryIdentity returns the variables that must go for a shell to have no AWS identity of its own.
func EveryIdentity() []string {
	names := slices.Clone(staleVariables)
	for _, v := range Environment(api.Session{}) {
		names = append(names, v.Name)
	}
	return names
}

// Cleared returns the variables that must go for the session to be the only AWS identity.
func Cleared(s api.Session) []string {
	names := slices.Clone(staleVariables)
	if s.RegionIsInherited {
		names = append(names, RegionMark)
	}
	return names
}

// clearing writes a line for each cleared variable. The format takes its name.
func clearing(names []string, format string) string {
	var b strings.Builder
	for _, name := range names {
		fmt.Fprintf(&b, format+"\n", name)
	}
	return b.String()
}
