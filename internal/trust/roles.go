// Package trust says whether STS will take rolefob's assertions for roles that exist
// already, and mends their trust policies. It reads files and never calls AWS.
package trust

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"

	"github.com/rolefob/rolefob/internal/iam"
	"github.com/rolefob/rolefob/internal/util/textfile"
)

const maxFileSize = 64 << 20

// Role is one that AWS has listed.
type Role struct {
	ARN        string          `json:"Arn"`
	Trust      json.RawMessage `json:"AssumeRolePolicyDocument"`
	MaxSeconds int             `json:"MaxSessionDuration"`

	arn    iam.ARN
	policy policy
	// isDisputed means that another export says something else of it.
	isDisputed bool
}

// ReadRoles reads files of AWS's exports. A role that is in several comes once, unless they differ.
func ReadRoles(paths []string) ([]Role, error) {
	var all []Role
	for _, path := range paths {
		text, err := textfile.Read(path, maxFileSize)
		if err != nil {
			return nil, err
		}
		roles, err := ParseRoles(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %w; save the output of `aws iam list-roles --output json`", path, err)
		}
		all = append(all, roles...)
	}
	return withoutRepeats(all), nil
}

// ParseRoles returns every role in one file's text.
func ParseRoles(text []byte) ([]Role, error) {
	exports, err := decodeExports(text)
	if err != nil {
		return nil, err
	}
	if err := checkPages(exports); err != nil {
		return nil, err
	}

	var roles []Role
	for _, e := range exports {
		roles = append(roles, e.roles()...)
	}
	for i := range roles {
		if err := roles[i].parse(); err != nil {
			return nil, fmt.Errorf("role number %d: %w", i+1, err)
		}
	}
	return roles, nil
}

// withoutRepeats keeps, and marks, each copy of a role whose exports differ.
func withoutRepeats(all []Role) []Role {
	var kept []Role
	places := map[string][]int{}
	for _, role := range all {
		copies := places[role.ARN]
		same := slices.IndexFunc(copies, func(i int) bool { return kept[i].agreesWith(role) })
		if same >= 0 {
			earlier := &kept[copies[same]]
			earlier.MaxSeconds = cmp.Or(earlier.MaxSeconds, role.MaxSeconds)
			continue
		}
		for _, i := range copies {
			kept[i].isDisputed = true
			role.isDisputed = true
		}
		places[role.ARN] = append(copies, len(kept))
		kept = append(kept, role)
	}
	return kept
}

// agreesWith allows for an export that has no MaxSessionDuration.
func (r Role) agreesWith(other Role) bool {
	ours, _ := json.Marshal(r.policy) // both have just been read as JSON
	theirs, _ := json.Marshal(other.policy)
	lastsAsLong := r.MaxSeconds == other.MaxSeconds || min(r.MaxSeconds, other.MaxSeconds) == 0
	return lastsAsLong && bytes.Equal(ours, theirs)
}

// FixFile is the name of the file for the role's mended policy.
func (r Role) FixFile() string { return r.arn.Account + "-" + r.arn.Name + ".json" }

// providerARN is that of a SAML provider in the role's account.
func (r Role) providerARN(name string) string {
	return "arn:" + r.arn.Partition.ID + ":iam::" + r.arn.Account + ":saml-provider/" + name
}

func (r *Role) parse() (err error) {
	r.arn, err = iam.ParseRole(r.ARN)
	if err != nil {
		return err
	}

	// The CLI prints a policy as an object. The API and PowerShell give URL-encoded text.
	var encoded string
	if json.Unmarshal(r.Trust, &encoded) == nil {
		decoded, err := url.PathUnescape(encoded)
		if err != nil {
			return fmt.Errorf("its trust policy cannot be decoded: %w", err)
		}
		r.Trust = json.RawMessage(decoded)
	}
	r.policy, err = parsePolicy(r.Trust)
	if err != nil {
		return fmt.Errorf("its trust policy cannot be read: %w", err)
	}
	return nil
}
