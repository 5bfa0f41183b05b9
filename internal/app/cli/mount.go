package cli

import (
	"cmp"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/tools/backup"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/mount"
	"github.com/stowhub/stowhub/internal/tools/mount/rules"
)

type decision struct {
	Time    time.Time    `json:"time"`
	Allowed bool         `json:"allowed"`
	Action  rules.Action `json:"action"`
	Path    string       `json:"path"`
	Program string       `json:"program,omitempty"`
	UID     uint32       `json:"uid"`
	PID     uint32       `json:"pid"`
	Rule    int          `json:"rule,omitempty"`
}

func (d decision) text() string {
	verdict, reason := "deny", "no rule allows it"
	if d.Allowed {
		verdict, reason = "allow", "there are no rules"
	}
	if d.Rule > 0 {
		reason = fmt.Sprint("rule ", d.Rule)
	}
	return fmt.Sprintf("%s %-5s %-6s %q by %q, user %d, process %d (%s)",
		d.Time.Format(time.RFC3339), verdict, d.Action, d.Path, cmp.Or(d.Program, "unknown"), d.UID, d.PID, reason)
}

func (a *app) newMountCommand() *cobra.Command {
	var opts mount.Options
	var rulesFile, writable string
	var audit bool
	cmd := &cobra.Command{
		Use:   "mount DIR",
		Short: "Show the key's bucket as a folder (Linux)",
		Long: `Show the key's bucket in the empty folder DIR, until Ctrl-C. It works with any Gaia hub, and only on Linux.
A file is uploaded when it is closed or synced. If it changed elsewhere, both versions are kept.`,
		Example: "  stowhub mount --key my.key ~/hub\n  stowhub mount --key my.key --rules rules.toml --audit ~/hub",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if !mount.Supported {
				return mount.ErrUnsupported
			}
			if err := refuseEmpty(cmd, "rules", "writable"); err != nil {
				return err
			}
			if opts.WritableBackups = writable != ""; opts.WritableBackups && bucket.FolderPrefix(writable) != backup.Folder {
				return usagef("--writable takes only %s, since all else is writable already", backup.Folder)
			}
			if rulesFile != "" {
				if opts.Rules, err = rules.Load(rulesFile); err != nil {
					return err
				}
			} else if opts.AllowOther {
				return usagef("--allow-other needs --rules, or every user could do all that the key can")
			}
			if audit {
				opts.Audit = a.printDecision
			}
			return a.mount(cmd, args[0], opts)
		},
	}
	cmd.Flags().BoolVar(&opts.ReadOnly, "read-only", false, "refuse every change")
	cmd.Flags().StringVar(&writable, "writable", "", "allow changes in `"+backup.Folder+"`, which is otherwise read-only")
	cmd.Flags().StringVar(&rulesFile, "rules", "", "allow only what the rules in `FILE` do, by path, program and user")
	cmd.Flags().BoolVar(&audit, "audit", false, "print each decision")
	cmd.Flags().BoolVar(&opts.AllowOther, "allow-other", false, "with --rules: let other users reach the folder")
	return cmd
}

func (a *app) printDecision(d mount.Decision) {
	// A closed pipe ends the mount by its signal.
	_ = a.out.print(decision{time.Now().UTC(), d.Allowed, d.Action, d.Path, d.Program, d.UID, d.PID, d.Rule})
}

func (a *app) mount(cmd *cobra.Command, dir string, opts mount.Options) error {
	hub, err := a.connect()
	if err != nil {
		return err
	}
	// Dying with the terminal would leave a dead mount behind.
	hangups := []os.Signal{syscall.SIGPIPE}
	if !signal.Ignored(syscall.SIGHUP) {
		hangups = append(hangups, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), hangups...)
	defer stop()

	opts.UnsentDir = filepath.Join(os.TempDir(), fmt.Sprint("stowhub-unsent-", os.Getpid()))
	if cache, err := os.UserCacheDir(); err == nil {
		opts.UnsentDir = filepath.Join(cache, "stowhub", "unsent")
	}
	opts.Warn = func(name string, err error) { a.out.warn(name, err.Error()) }
	opts.Ready = func() { a.out.tell(mountReady{hub.Address(), dir}) }
	opts.Unmounted = func() {
		a.out.hint("Unmounted. Storing any files that are still open; another Ctrl-C would lose their changes.")
	}
	return mount.Serve(ctx, dir, hub, opts)
}

type mountReady struct {
	Address string `json:"address"`
	Mounted string `json:"mounted"`
}

func (m mountReady) text() string {
	return fmt.Sprintf("%s is mounted on %s. Ctrl-C unmounts it.", m.Address, m.Mounted)
}
