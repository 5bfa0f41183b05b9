package cli

import "github.com/spf13/cobra"

// addCompletionCommand adds cobra's command, but makes an unknown shell an error: cobra would
// print its help, with exit code 0, into the file meant for the script.
func addCompletionCommand(root *cobra.Command) {
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		if cmd.Name() == "completion" {
			cmd.Args = cobra.ArbitraryArgs
			cmd.RunE = func(*cobra.Command, []string) error {
				return usagef("name a shell: bash, zsh, fish or powershell")
			}
		}
	}
}
