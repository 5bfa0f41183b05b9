package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/backup"
)

const envBackupPassword = "STOWHUB_BACKUP_PASSWORD"

// repositoryFlags are those of every command that opens the backups.
type repositoryFlags struct {
	*app
	cmd          *cobra.Command
	passwordFile string
	// password is kept, so that a retry does not ask again.
	password string
}

func (a *app) addRepositoryFlags(cmd *cobra.Command) *repositoryFlags {
	f := &repositoryFlags{app: a, cmd: cmd}
	cmd.Flags().StringVar(&f.passwordFile, "password-file", "", "`FILE` that holds the backups' password (default $"+envBackupPassword+", else a prompt)")
	return f
}

// withBackups makes cmd a command of run, which is given the backups that exist.
func (a *app) withBackups(cmd *cobra.Command, run func(context.Context, *backup.Repository, []string) error) *cobra.Command {
	flags := a.addRepositoryFlags(cmd)
	cmd.RunE = a.withHub(func(cmd *cobra.Command, hub *client.Client, args []string) error {
		repo, err := flags.open(cmd.Context(), hub, false)
		if err != nil {
			return err
		}
		return run(cmd.Context(), repo, args)
	})
	return cmd
}

func (f *repositoryFlags) open(ctx context.Context, hub *client.Client, create bool) (*backup.Repository, error) {
	exists, err := backup.Exists(ctx, hub)
	if err == nil && !exists && !create {
		err = backup.ErrNoBackups
	}
	if err != nil {
		return nil, err
	}
	if f.password == "" && f.passwordFile == "" {
		if f.cmd.Flags().Changed("password-file") {
			f.out.warn("", "--password-file is empty, so the password comes from $"+envBackupPassword+" or a prompt")
		}
		f.password = f.getenv(envBackupPassword)
	}
	if f.password == "" {
		if f.password, err = f.backupPassword(ctx, f.passwordFile, !exists); err != nil {
			return nil, err
		}
	}
	if err := checkPassword(f.password); err != nil {
		return nil, err
	}
	if exists {
		repo, err := backup.Open(ctx, hub, f.password)
		if errors.Is(err, backup.ErrPassword) {
			err = fmt.Errorf("%w; it is taken from --password-file, else $%s, else a prompt", err, envBackupPassword)
		}
		return repo, err
	}
	repo, err := backup.Create(ctx, hub, f.password)
	if err == nil {
		f.out.hint("Backups are set up in " + backup.Folder + ". Keep the password and the key file elsewhere too: a restore needs both.")
	}
	return repo, err
}

// backupPassword reads a file, or else asks.
func (a *app) backupPassword(ctx context.Context, path string, isNew bool) (string, error) {
	if path != "" {
		file, err := os.Open(path)
		if err != nil {
			// The path may be the password itself.
			return "", fmt.Errorf("the password file cannot be opened: %w", errors.Unwrap(err))
		}
		defer file.Close()
		return a.readPassword(ctx, file)
	}
	switch {
	case !isTerminal(a.stdin):
		return "", usagef("no password is given, and there is no terminal to ask on; --help shows the ways")
	case isNew:
		return a.readPassword(ctx, a.stdin, "New backup password: ", "Again: ")
	}
	return a.readPassword(ctx, a.stdin, "Backup password: ")
}

// backupObserver prints what a job on the backups tells.
type backupObserver struct {
	out   *output
	meter meter
}

func (o *output) observer() *backupObserver { return &backupObserver{o, meter{out: o}} }

func (o *backupObserver) Failed(path string, err error) { o.out.failure(spelledOut(path), err) }

func (o *backupObserver) Note(path, text string) { o.out.warn(spelledOut(path), text) }

// spelledOut escapes a path that is not UTF-8, which --json would otherwise blur.
func spelledOut(path string) string {
	if utf8.ValidString(path) {
		return path
	}
	return escapeText(path)
}

func (o *backupObserver) Progress(done int64) { o.meter.reach(done) }

func (a *app) newBackupPasswordCommand() *cobra.Command {
	var file string
	cmd := a.withBackups(&cobra.Command{
		Use:   "backup-password",
		Short: "Change the backups' password. Nothing is uploaded again",
		Args:  noPasswordArgument,
	}, func(ctx context.Context, repo *backup.Repository, _ []string) error {
		password, err := a.backupPassword(ctx, file, true)
		if err == nil {
			err = repo.ChangePassword(ctx, password)
		}
		if err == nil {
			a.out.hint("The password is changed.")
		}
		return err
	})
	cmd.Flags().StringVar(&file, "new-password-file", "", "`FILE` that holds the new password (default a prompt)")
	return cmd
}
