package main

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/rolefob/rolefob/internal/client"
	"github.com/rolefob/rolefob/internal/client/profiles"
)

// profileCall is the command line of a profile that calls rolefob, parsed.
type profileCall struct {
	flags   *pflag.FlagSet
	globals *globals
	wanted  *intentFlags
	role    string
}

// readProfile reports false for any profile that does not get a role from rolefob.
func readProfile(name string) (profileCall, bool) {
	cmd := &cobra.Command{}
	call := profileCall{flags: cmd.Flags(), globals: &globals{}}
	call.globals.addFlags(cmd.Flags())
	call.wanted = addRoleFlags(cmd, call.globals)
	addFreshnessFlags(cmd)
	addOutputFlags(cmd)

	err := call.flags.Parse(profiles.Arguments(name))
	args := call.flags.Args()
	if err != nil || len(args) != 2 || args[0] != "credentials" {
		return profileCall{}, false
	}
	call.role = args[1]
	if call.globals.identity == "" { // whatever ROLEFOB_IDENTITY says
		err = call.flags.Set("identity", client.DefaultIdentity)
	}
	return call, err == nil
}

// adoptProfile gives a command that names no role the one of AWS_PROFILE, with the same server,
// identity, region and narrowing. Flags on the command line win.
func (f *intentFlags) adoptProfile(cmd *cobra.Command, args []string) (err error) {
	areAllTheCommands := cmd.Name() == "exec" && cmd.ArgsLenAtDash() == 0
	if len(args) > 0 && !areAllTheCommands || profiles.Current() == "" {
		return nil
	}
	call, ok := readProfile(profiles.Current())
	if !ok {
		return nil
	}
	f.Role = call.role
	if os.Getenv("AWS_REGION")+os.Getenv("AWS_DEFAULT_REGION") == "" {
		f.Region = cmp.Or(f.Region, profiles.RegionOf(profiles.Current()))
	}
	call.flags.Visit(func(theirs *pflag.Flag) {
		ours := cmd.Flags().Lookup(theirs.Name)
		if ours == nil || ours.Changed || theirs.Name == "format" {
			return
		}
		values := []string{theirs.Value.String()}
		if list, isList := theirs.Value.(pflag.SliceValue); isList {
			values = list.GetSlice()
		}
		for _, value := range values {
			err = errors.Join(err, cmd.Flags().Set(theirs.Name, value))
		}
	})
	return err
}
