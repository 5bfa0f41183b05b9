package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers"
)

type privatePrefix struct {
	Prefix string `json:"prefix"`
}

func (p privatePrefix) text() string { return cmp.Or(p.Prefix, "/") }

func (a *app) newPrivateCommand() *cobra.Command {
	var off bool
	cmd := &cobra.Command{
		Use:               "private [PREFIX]",
		Short:             "Make the files under a prefix private, and list the private prefixes",
		Long:              `Make the names that start with PREFIX private, where "/" is the whole bucket, and list the private prefixes.`,
		Example:           "  stowhub private taxes/\n  stowhub private --off taxes/",
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) (err error) {
			var prefixes []string
			switch {
			case len(args) == 0 && !off:
				prefixes, err = hub.PrivatePrefixes(cmd.Context())
			case len(args) == 0 || args[0] == "":
				err = usagef(`name a prefix, or "/" for the whole bucket`)
			default:
				a.warnOfIdleMark(cmd.Context(), hub, args[0], off)
				prefixes, err = hub.SetPrivate(cmd.Context(), args[0], !off)
			}
			for _, prefix := range prefixes {
				err = cmp.Or(err, a.out.print(privatePrefix{prefix}))
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&off, "off", false, "make them public again")
	return cmd
}

// warnOfIdleMark is for a command that would succeed, and leave the files that were meant as they are.
func (a *app) warnOfIdleMark(ctx context.Context, hub *client.Client, typed string, off bool) {
	if off {
		if marked, err := hub.PrivatePrefixes(ctx); err == nil && !slices.Contains(marked, drivers.CleanPrefix(typed)) {
			a.out.warn(typed, "it is not one of the private prefixes, so nothing changes")
		}
	} else if strings.HasPrefix(typed, ":") || strings.ContainsAny(typed, "*?") {
		a.out.warn(typed, "a prefix is literal, so only names with this very ':', '*' or '?' become private; a folder is written NAME/")
	}
}
