package cli

import "github.com/spf13/cobra"

func (a *app) newCatCommand() *cobra.Command {
	var from *source
	cmd := &cobra.Command{
		Use:               "cat NAME...",
		Short:             "Print files or public URLs, one after another",
		Long:              "Print the bytes of files or public URLs, one after another. The first failure ends it.",
		Example:           "  stowhub cat notes.txt\n  stowhub cat logs/1.gz logs/2.gz | zcat",
		Args:              cobra.MinimumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			err := from.open(cmd.Context(), args)
			for i := 0; i < len(args) && err == nil; i++ {
				err = from.show(cmd.Context(), args[i])
			}
			return err
		},
	}
	from = a.addSource(cmd)
	return cmd
}
