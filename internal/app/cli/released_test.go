package cli

import (
	"io"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/stowhub/stowhub/internal/testing/released"
)

func TestReleasedCommandsFlagsAndVariablesRemain(t *testing.T) {
	root := (&app{out: &output{stdout: io.Discard, stderr: io.Discard}}).newRootCommand()
	root.InitDefaultVersionFlag()
	offered := []string{"$" + envHubURL, "$" + envKeyFile, "$" + envAssociation, "$" + envBackupPassword}
	released.Hold(t, "commands", append(offered, spellings("", root)...))
}

// spellings lists each way to name cmd, its flags and the commands below it. The flags that all
// commands inherit are listed once, at the root.
func spellings(parent string, cmd *cobra.Command) (all []string) {
	for _, name := range append([]string{cmd.Name()}, cmd.Aliases...) {
		path := parent + name
		all = append(all, path)
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			value := ""
			if flag.NoOptDefVal == "" {
				value = " VALUE"
			}
			if cmd.PersistentFlags().Lookup(flag.Name) != nil {
				all = append(all, path+" ... --"+flag.Name+value)
			}
			all = append(all, path+" --"+flag.Name+value)
			if flag.Shorthand != "" {
				all = append(all, path+" -"+flag.Shorthand+" is --"+flag.Name)
			}
		})
		for _, child := range cmd.Commands() {
			all = append(all, spellings(path+" ", child)...)
		}
	}
	return all
}
