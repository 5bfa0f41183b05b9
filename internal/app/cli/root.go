// Package cli is the stowhub command line: one file a command, and what they share.
package cli

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/drivers/disk"
)

// app is what every command shares: the process's surroundings and the global flags.
type app struct {
	getenv  func(string) string
	environ []string
	stdin   io.Reader
	out     *output

	hubURL, keyFile, association string
	// address is the bucket that --address names.
	address string
	store   storeFlags
	// attended is set if a person at a terminal can answer a question.
	attended bool

	findKeys sync.Once
	keyFiles []fs.FileInfo
}

// Main runs the command that os.Args names and returns the exit code.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	// Once the first signal has asked for a clean stop, a second one kills.
	context.AfterFunc(ctx, stop)
	a := &app{getenv: os.Getenv, environ: os.Environ(), stdin: os.Stdin, out: &output{stdout: os.Stdout, stderr: os.Stderr}}
	a.attended = isTerminal(os.Stdin) && isTerminal(os.Stderr)
	return a.run(ctx, os.Args[1:])
}

func (a *app) run(ctx context.Context, args []string) int {
	root := a.newRootCommand()
	root.SetArgs(args)
	parsed := false
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) {
		parsed = true
		a.warnOfEmptyFlags(cmd)
	}
	cmd, err := root.ExecuteContextC(ctx)
	if a.store.opened != nil {
		err = errors.Join(err, a.store.opened.Close())
	}
	if err == nil {
		return exitOK
	}
	if !parsed {
		err = usageError{err}
	}
	if ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		err = context.Canceled
	}
	var usage usageError
	switch {
	case errors.As(err, &usage):
		a.out.misuse(usage, cmd.CommandPath())
	case errors.Is(err, context.Canceled):
		a.out.failure("", errInterrupted)
	case !errors.As(err, new(reportedError)):
		a.out.failure("", err)
	}
	if errors.Is(err, disk.ErrKey) {
		a.out.hint("The key's file is named by " + keySettingOf(cmd) + ".")
	}
	return exitCode(err)
}

func (a *app) newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "stowhub",
		Short:         "A file server that speaks Gaia, S3 and LiNa, and a client for any Gaia hub",
		Version:       buildVersion().Version,
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetIn(a.stdin)
	root.SetOut(a.out.stdout)
	root.SetErr(a.out.stderr)

	flags := root.PersistentFlags()
	flags.StringVar(&a.hubURL, "hub", "", "`URL` of the hub (default $"+envHubURL+", else the saved one, else "+defaultHubURL+")")
	flags.StringVar(&a.keyFile, "key", "", "`FILE` that holds the private key (default $"+envKeyFile+", else the one saved by 'stowhub use')")
	flags.StringVar(&a.association, "association", "", "association `TOKEN` that admits the key to a private hub (default $"+envAssociation+")")
	flags.BoolVar(&a.out.json, "json", false, "print one JSON object a line")

	a.addCommands(root)
	return root
}

// checkFirst adds a check of flags to those that run before cmd.
func checkFirst(cmd *cobra.Command, check func() error) {
	earlier := cmd.PreRunE
	cmd.PreRunE = func(cmd *cobra.Command, args []string) error {
		if earlier != nil {
			if err := earlier(cmd, args); err != nil {
				return err
			}
		}
		return check()
	}
}
