package inspect

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/rolefob/rolefob/internal/util/termtext"
	"github.com/rolefob/rolefob/saml"
)

// HasProblems reports whether rolefob or STS would refuse something.
func (in Inspection) HasProblems() bool { return len(in.Problems) > 0 }

// WriteText writes the inspection for a person.
func (in Inspection) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)

	if in.Attributes == nil {
		writeRow(w, "Signature", "unknown, since no assertion could be read")
	} else {
		writeRow(w, "Signature", signatureVerdict(in.SignatureValid))
	}
	if in.Encryption != nil {
		writeRow(w, "Encrypted with", in.Encryption.Cipher)
		writeRow(w, "Encrypted for", in.Encryption.DecryptedBy)
	}
	writeRow(w, "Provider", in.IdentityProvider)
	writeRow(w, "Issuer", in.Issuer)
	writeRow(w, "Subject", in.Subject)
	writeRow(w, "Subject type", in.SubjectType)
	writeRow(w, "Session name", in.SessionName)
	writeRow(w, "Source identity", in.SourceIdentity)
	writeRow(w, "Recipient (SAML:aud)", in.Audience)
	writeRow(w, "Audience", in.AudienceRestriction...)

	writeTime(w, "Issued", in.IssuedAt)
	writeTime(w, "Redeem by", in.RedeemBy)
	writeTime(w, "Session ends", in.SessionEnd)
	writeSessionDuration(w, in.SessionDuration)

	writeTags(w, in.Tags, in.TransitiveKeys)
	in.writeAttributes(w)
	in.writeRoles(w)

	if len(in.Skipped) > 0 {
		const why = " (they need usable metadata, an ACS URL and an audience; see --help)"
		writeRow(w, "Skipped checks", strings.Join(in.Skipped, ", ")+why)
	}
	writeRow(w, "Warning", in.Warnings...)
	writeProblems(w, in.Problems, in.IssuedAt)
	return w.Flush()
}

func signatureVerdict(isValid *bool) string {
	switch {
	case isValid == nil:
		return "not checked, so everything below is unverified"
	case *isValid:
		return "valid"
	default:
		return "NOT valid, so everything below is unverified"
	}
}

func writeSessionDuration(w io.Writer, seconds int) {
	if seconds != 0 {
		writeRow(w, "Session duration", fmt.Sprintf("%d seconds", seconds))
	}
}

func writeTags(w io.Writer, tags map[string]string, transitiveKeys []string) {
	for _, key := range slices.Sorted(maps.Keys(tags)) {
		writeRow(w, "Tag", key+" = "+tags[key])
	}
	writeRow(w, "Transitive tags", strings.Join(transitiveKeys, ", "))
}

// writeAttributes writes those that are not AWS's own.
func (in Inspection) writeAttributes(w io.Writer) {
	for _, name := range slices.Sorted(maps.Keys(in.Attributes)) {
		if !strings.HasPrefix(name, "https://aws.amazon.com/SAML/") {
			writeRow(w, "Attribute", name+" = "+strings.Join(in.Attributes[name], ", "))
		}
	}
}

func (in Inspection) writeRoles(w io.Writer) {
	for _, r := range in.Roles {
		label := "Role"
		if !r.Usable {
			label = "Role (unusable)"
		}
		writeRow(w, label, r.RoleARN, "through "+r.ProviderARN, "NameQualifier "+r.NameQualifier)
	}
}

func writeProblems(w io.Writer, problems []saml.Problem, issuedAt time.Time) {
	if len(problems) == 0 {
		fmt.Fprintln(w, "\nNo problem found.")
		return
	}
	for i, p := range problems {
		who := "STS would refuse"
		if p.StopsSignIn {
			who = "rolefob would refuse"
		}
		fmt.Fprintf(w, "\nProblem %d, %s (%s): %s\n", i+1, p.Code, who, termtext.OneLine(p.Message))
		fmt.Fprintf(w, "  Fix: %s\n", termtext.OneLine(p.Hint))
		if p.Code == "expired" {
			issued := issuedAt.UTC().Format(time.RFC3339)
			fmt.Fprintf(w, "  Every capture expires. To judge it as of its own time, add --at %s\n", issued)
		}
	}
}

// writeRow writes each value that is not empty, with the label beside the first.
// A value is kept to one line, so that a response cannot forge a row of its own.
func writeRow(w io.Writer, label string, values ...string) {
	for _, value := range values {
		if value == "" {
			continue
		}
		fmt.Fprintf(w, "%s\t%s\n", label, termtext.OneLine(value))
		label = ""
	}
}

func writeTime(w io.Writer, label string, t time.Time) {
	if !t.IsZero() {
		writeRow(w, label, t.UTC().Format(time.RFC3339))
	}
}

// WriteText writes the inspection for a person.
func (in TokenInspection) WriteText(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)

	writeRow(w, "Signature", signatureVerdict(in.SignatureValid))
	writeRow(w, "Algorithm", in.Algorithm)
	writeRow(w, "Provider", in.IdentityProvider)
	writeRow(w, "Issuer", in.Issuer)
	writeRow(w, "Subject", in.Subject)
	writeRow(w, "Audience", in.Audience)
	writeRow(w, "Name", in.Name)
	writeRow(w, "Session name", in.SessionName)
	writeRow(w, "Source identity", in.SourceIdentity)
	writeTime(w, "Issued", in.IssuedAt)
	writeTime(w, "Expires", in.ExpiresAt)
	writeSessionDuration(w, in.SessionDuration)

	writeTags(w, in.Tags, in.TransitiveKeys)
	writeRow(w, "Claims", strings.Join(in.Claims, ", "))
	writeRow(w, "Group", in.Groups...)
	writeRow(w, "Role", in.RoleARNs...)
	if len(in.Skipped) > 0 {
		writeRow(w, "Skipped checks", strings.Join(in.Skipped, ", ")+" (they need --config)")
	}
	writeRow(w, "Warning", in.Warnings...)
	writeProblems(w, in.Problems, in.IssuedAt)
	return w.Flush()
}
