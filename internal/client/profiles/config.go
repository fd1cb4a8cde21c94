// Package profiles reads and edits the files in which AWS tools find credentials.
package profiles

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/rolefob/rolefob/internal/api"
	"github.com/rolefob/rolefob/internal/client/awsfile"
	"github.com/rolefob/rolefob/internal/client/disk"
	"github.com/rolefob/rolefob/internal/credfmt"
	"github.com/rolefob/rolefob/internal/util/termtext"
)

// Editor keeps the profiles of one login.
type Editor struct {
	Server string
	// Identity is empty for the first login at the server.
	Identity string
	// Person is zero while signed out.
	Person api.Me
	Say    termtext.Say
}

func (e Editor) login() string { return awsfile.LoginKey(e.Server, e.Identity) }

// owner is a name for people to read, and an ID to compare.
func (e Editor) owner() (text, id string) {
	id = " (" + disk.FileName(e.Person.ID)[:8] + ")"
	return awsfile.SafeName(e.Person.Name) + id, id
}

// CheckOwner fails if the profiles were written for someone else's login.
func (e Editor) CheckOwner() error {
	if err := e.checkOwner(config()); err != nil {
		return fmt.Errorf("the AWS config file cannot be used: %w", err)
	}
	return nil
}

// checkOwner keeps a second login, in folders of its own, from taking the first's profiles.
func (e Editor) checkOwner(f *awsfile.File) error {
	_, id := e.owner()
	if other := f.OwnerOf(e.login()); other != "" && e.Person.ID != "" && !strings.HasSuffix(other, id) {
		return fmt.Errorf("its profiles for this server were written for %s, and you are signed in as %s. "+
			"For a second login, use `rolefob login --identity NAME`. To take them over, delete the line "+
			"\"# Written for\" there, and run this again", termtext.OneLine(other), termtext.OneLine(e.Person.Name))
	}
	return nil
}

// DefaultTemplate names profiles like prod-Admin.
const DefaultTemplate = "{account}-{role}"

// isNewToTheseFolders is the only sign that a block of an earlier client, which names no owner, is
// another login's.
func (e Editor) isNewToTheseFolders() bool {
	settings := disk.LoadSettings()
	_, hasWritten := settings.Styles[e.login()]
	return os.Getenv("XDG_CONFIG_HOME") != "" && !hasWritten && settings.SharedStyle == disk.ProfileStyle{}
}

// Set makes this server's block of the AWS config file match the roles, and
// returns the file's path. With nil roles, it removes the block.
func (e Editor) Set(
	ctx context.Context, roles []api.Role, style disk.ProfileStyle, dryRun bool,
) (string, awsfile.Changes, error) {
	profiles, err := e.profilesFor(roles, style)
	if err != nil {
		return "", awsfile.Changes{}, err
	}
	path, err := ConfigPath()
	if err != nil {
		return "", awsfile.Changes{}, err
	}

	var changes awsfile.Changes
	err = e.editAWSFile(ctx, path, dryRun, func(f *awsfile.File) error {
		if err := e.checkOwner(f); err != nil {
			return err
		}
		mayBeAnothers := roles != nil && f.OwnerOf(e.login()) == "" && e.isNewToTheseFolders()
		owner, _ := e.owner()
		changes = f.SetBlock(e.login(), owner, profiles)
		if mayBeAnothers && len(changes.Removed) > 0 {
			return fmt.Errorf("that would remove %s, which a login in other XDG folders may have written. "+
				"For a second login, use `rolefob login --identity NAME`. If they are yours, "+
				"run `rolefob profiles --remove` first", api.Count(len(changes.Removed), "profile"))
		}
		return nil
	})
	if err != nil {
		return "", awsfile.Changes{}, err
	}

	for _, name := range changes.Taken {
		e.Say("Warning: left out %s, which %s already defines. Remove that one, or use --template.", name, path)
	}
	for _, name := range changes.OwnRegion {
		e.Say("Kept your own region in %s. To follow the account's, delete that line and run this again.", name)
	}
	if changes.Dropped != "" {
		e.Say("These lines of yours went with the profiles that were removed:\n%s", changes.Dropped)
	}
	e.sayWhichAreShadowed(profiles)
	return path, changes, nil
}

// sayWhichAreShadowed warns of keys in the credentials file, which AWS tools
// prefer to a profile's command.
func (e Editor) sayWhichAreShadowed(profiles []awsfile.Profile) {
	path, _ := CredentialsPath()
	credentials := Consult(path)
	e.sayIfUnreadable(path, credentials)
	hasKeys := credentials.SectionsWith("aws_access_key_id")
	for _, p := range profiles {
		if hasKeys[p.Name] {
			e.Say("Warning: the keys under [%s] in %s shadow that profile. "+
				"Remove them, or AWS tools will never call rolefob.", p.Name, path)
		}
	}
}

func (e Editor) profilesFor(roles []api.Role, style disk.ProfileStyle) ([]awsfile.Profile, error) {
	template := cmp.Or(style.Template, strings.TrimPrefix(e.Identity+"-"+DefaultTemplate, "-"))
	if err := checkTemplate(template); err != nil {
		return nil, err
	}
	program, err := e.program()
	if err != nil {
		return nil, err
	}
	if e.Identity != "" {
		program += awsfile.IdentityFlag + e.Identity
	}

	// No role may have the empty name, or become the default.
	uses := map[string]int{"": 1, "default": 1}
	for _, r := range roles {
		uses[awsfile.SafeName(fillTemplate(template, r))]++
	}

	ownRegion := defaultProfileRegion()
	var profiles []awsfile.Profile
	for _, r := range roles {
		// A named profile inherits nothing from the default one.
		if r.RegionIsDefault && canReplace(ownRegion, r.Region) {
			r.Region = ownRegion
		}
		args := roleArguments(r, roles)
		if !isSafeToWrite(args, r.Region) {
			e.Say("Warning: left out %s, whose name cannot be written safely.", termtext.OneLine(r.RoleARN))
			continue
		}
		if style.Seconds > 0 {
			args = append(args, fmt.Sprintf("--duration=%d", style.Seconds))
		}

		// Every role with a shared name gets a suffix, so that none ever inherits the
		// name from another.
		name := awsfile.SafeName(fillTemplate(template, r))
		if uses[name] > 1 {
			name = awsfile.SafeName(name + "-" + disk.FileName(r.RoleARN, r.ProviderARN)[:6])
		}

		profiles = append(profiles, awsfile.Profile{
			Name:    name,
			Command: program + awsfile.CommandWords + quoteWord(e.Server) + " " + strings.Join(args, " "),
			Region:  r.Region,
		})
	}
	return profiles, nil
}

func fillTemplate(template string, r api.Role) string {
	account := r.Account()
	if awsfile.SafeName(account) == "" { // or the profile would not say whose it is
		account = r.AccountID
	}
	replacer := strings.NewReplacer("{account}", account, "{account_id}", r.AccountID, "{role}", r.Name)
	return replacer.Replace(template)
}

func checkTemplate(template string) error {
	rest := fillTemplate(template, api.Role{})
	if rest == template || strings.ContainsAny(rest, "{}") {
		return fmt.Errorf("the template %q must use {account}, {account_id} or {role}, and nothing else in braces",
			template)
	}
	return nil
}

// roleArguments returns the words by which a profile's command names the role.
func roleArguments(r api.Role, all []api.Role) []string {
	name := r.RoleARN
	if !credfmt.IsPlainWord(name) {
		name = r.AccountID + "/" + r.Name
	}
	if provider := r.ProviderAmong(all); provider != "" {
		return []string{name, "--provider=" + provider}
	}
	return []string{name}
}

// isSafeToWrite reports whether what the server said of a role needs no quoting
// in any shell or INI reader, and cannot be taken for a flag.
func isSafeToWrite(args []string, region string) bool {
	return !strings.HasPrefix(args[0], "-") && credfmt.IsPlainWord(strings.Join(args, "")+region)
}
