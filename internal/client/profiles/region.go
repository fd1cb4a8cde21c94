package profiles

import (
	"cmp"
	"os"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/credfmt"
)

// WithRegion gives a session the first of: the region asked for, the one in the
// person's own variables, the account's, their default profile's, and the server's.
func WithRegion(s api.Session, asked string) api.Session {
	if asked != "" {
		s.Region = asked
		s.RegionIsDefault = false
		return s
	}
	for _, name := range []string{"AWS_REGION", "AWS_DEFAULT_REGION"} {
		region := os.Getenv(name)
		if region != os.Getenv(credfmt.RegionMark) && canReplace(region, s.Region) {
			s.Region = region
			s.RegionIsDefault = false
			s.RegionIsInherited = true
			return s
		}
	}
	if !s.RegionIsDefault {
		return s
	}
	if region := defaultProfileRegion(); canReplace(region, s.Region) {
		s.Region = region
	}
	return s
}

// defaultProfileRegion prefers the credentials file, as the AWS CLI does.
func defaultProfileRegion() string {
	file := config()
	return cmp.Or(
		credentials().Value("default", "region"),
		file.Value("profile default", "region"),
		file.Value("default", "region"),
	)
}

// canReplace reports whether the person's region is safe to write, and in the
// same partition as ours. Credentials work in no other.
func canReplace(theirs, ours string) bool {
	for _, partition := range []string{"us-gov-", "cn-", "eusc-"} {
		if strings.HasPrefix(theirs, partition) != strings.HasPrefix(ours, partition) {
			return false
		}
	}
	return credfmt.IsPlainWord(theirs)
}
