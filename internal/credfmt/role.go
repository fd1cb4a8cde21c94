package credfmt

import (
	"cmp"
	"path"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
)

// RoleVariable names a shell's role, for its prompt.
const RoleVariable = "ROLEFOB_ROLE"

// RoleOf is RoleName for a session.
func RoleOf(s api.Session) string {
	return RoleName(s.AccountName, s.AccountID, path.Base(cmp.Or(s.RoleARN, s.ARN)))
}

// RoleName returns account/name for a prompt. An account whose name would be spoilt goes by its ID.
func RoleName(accountName, accountID, name string) string {
	if accountName == "" || ForPrompt(accountName) != accountName {
		accountName = accountID
	}
	return ForPrompt(accountName + "/" + name)
}

// ForPrompt replaces whatever a shell could take for a command or an escape.
func ForPrompt(text string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune(plainChars+" ()", r) {
			return r
		}
		return '_'
	}, text)
}
