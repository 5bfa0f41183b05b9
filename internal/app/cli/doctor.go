package cli

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/app/checkup"
	"github.com/stowhub/stowhub/internal/tools/doctor"
)

var errChecksFailed = errors.New("a check failed")

type diagnosis doctor.Finding

func (d diagnosis) text() string { return fmt.Sprintf("%-8s %-16s %s", d.Verdict, d.Check, d.Detail) }

type advice string

func (a advice) text() string { return strings.Repeat(" ", 26) + "Fix: " + string(a) }

func (a *app) newDoctorCommand() *cobra.Command {
	var configFile string
	cmd := &cobra.Command{
		Use:   "doctor [URL]",
		Short: "Check a config or a running hub, and say what to fix",
		Long: `Check the hub at URL as an app meets it or, with no URL, the config that 'stowhub serve' would use.
It writes a few small files and one of the largest size that the hub takes, up to 128 MiB, and
deletes each. A hub with a whitelist needs --key.`,
		Example: "  stowhub doctor --config /etc/stowhub/config.toml\n  stowhub doctor https://hub.example.com",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			url := cmp.Or(append(args, a.hubURL)...)
			if url != "" && configFile != "" {
				return usagef("give a URL or --config, not both")
			}
			var caller doctor.Caller
			if caller.Association, err = a.associationToken(); err == nil && a.keyPath() != "" {
				caller.Key, err = a.loadKey()
			}
			if err != nil {
				return err
			}
			var verdict error
			report := func(f doctor.Finding) {
				if f.Verdict == doctor.Failed {
					verdict = reportedError{errChecksFailed}
				}
				if a.out.print(diagnosis(f)) == nil && f.Fix != "" && !a.out.json {
					_ = a.out.print(advice(f.Fix))
				}
			}
			if url != "" {
				err = doctor.Hub(cmd.Context(), url, caller, report)
			} else if cfg, warnings, loadErr := a.loadConfig(configFile, a.getenv); loadErr != nil {
				err = loadErr
			} else {
				err = checkup.Config(cmd.Context(), cfg, warnings, caller, report)
			}
			return cmp.Or(err, verdict)
		},
	}
	addConfigFlag(cmd, &configFile)
	return cmd
}
