package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/stowhub/stowhub/internal/passhash"
)

type passwordHash struct {
	Hash string `json:"passwordHash"`
}

func (h passwordHash) text() string { return h.Hash }

func (a *app) newPasswdCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "passwd",
		Short:   "Print the hash of a password, for lina.users",
		Long:    "Print the Argon2id hash of a password, for lina.users.\nIt asks twice on a terminal, and otherwise reads standard input.",
		Example: "  stowhub passwd\n  stowhub passwd < password.txt",
		Args: func(_ *cobra.Command, args []string) error {
			// Cobra's own message would repeat what may be the password.
			if len(args) > 0 {
				return errors.New("passwd takes no arguments: it asks for the password")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error {
			password, err := a.readPassword(cmd.Context())
			if err != nil {
				return err
			}
			switch {
			case password == "":
				return errors.New("the password is empty")
			case len(password) > passhash.MaxPasswordBytes:
				return fmt.Errorf("the password is longer than %d bytes", passhash.MaxPasswordBytes)
			case !utf8.ValidString(password) || strings.ContainsFunc(password, unicode.IsControl):
				return errors.New("the password must be one line of UTF-8 text with no control characters")
			}
			hash, err := passhash.New(password, passhash.DefaultCost)
			if err != nil {
				return err
			}
			return a.out.print(passwordHash{hash})
		},
	}
}

func (a *app) readPassword(ctx context.Context) (string, error) {
	file, ok := a.stdin.(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		text, err := interruptible(ctx, func() ([]byte, error) {
			return io.ReadAll(io.LimitReader(a.stdin, 2*passhash.MaxPasswordBytes))
		})
		return strings.TrimRight(strings.TrimPrefix(string(text), "\ufeff"), "\r\n"), err
	}
	terminal := int(file.Fd())
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	// An interrupt would otherwise leave the echo off.
	defer func() { _ = term.Restore(terminal, state) }()
	var typed [2][]byte
	for i, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(a.out.stderr, prompt)
		typed[i], err = interruptible(ctx, func() ([]byte, error) { return term.ReadPassword(terminal) })
		fmt.Fprintln(a.out.stderr)
		if err != nil {
			return "", err
		}
	}
	if string(typed[0]) != string(typed[1]) {
		return "", errors.New("the two passwords differ")
	}
	return string(typed[0]), nil
}
