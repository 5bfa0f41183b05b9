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

	"github.com/stowhub/stowhub/internal/base/passhash"
	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/base/textfile"
)

// maxPasswordFileBytes leaves room for any sane number of line ends after the password.
const maxPasswordFileBytes = 64 << 10

var errLongPassword = fmt.Errorf("the password is longer than %d bytes", passhash.MaxPasswordBytes)

// noPasswordArgument stands in for Cobra's check, whose message would repeat what may be a password.
func noPasswordArgument(cmd *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes no arguments: it asks for the password", cmd.Name())
	}
	return nil
}

func isTerminal(input io.Reader) bool {
	file, ok := input.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// readPassword asks at each prompt if input is a terminal, and otherwise reads it.
func (a *app) readPassword(ctx context.Context, input io.Reader, prompts ...string) (password string, err error) {
	if isTerminal(input) {
		password, err = a.askPassword(ctx, int(input.(*os.File).Fd()), prompts)
	} else {
		password, err = pause.ForRead(ctx, func() (string, error) {
			text, err := textfile.Read(input, maxPasswordFileBytes)
			if errors.As(err, new(textfile.TooLargeError)) {
				err = errLongPassword
			}
			return strings.TrimRight(string(text), "\n"), err
		})
	}
	if err != nil {
		return "", err
	}
	return password, checkPassword(password)
}

// checkPassword refuses one that could not be typed at a prompt.
func checkPassword(password string) (err error) {
	switch {
	case password == "":
		err = errors.New("the password is empty")
	case len(password) > passhash.MaxPasswordBytes:
		err = errLongPassword
	case !utf8.ValidString(password) || strings.ContainsFunc(password, unicode.IsControl):
		err = errors.New("the password must be one line of UTF-8 text with no control characters")
	}
	return err
}

func (a *app) askPassword(ctx context.Context, terminal int, prompts []string) (password string, err error) {
	state, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	// An interrupt would otherwise leave the echo off.
	defer func() { _ = term.Restore(terminal, state) }()
	for i, prompt := range prompts {
		fmt.Fprint(a.out.stderr, prompt)
		typed, err := pause.ForRead(ctx, func() ([]byte, error) { return term.ReadPassword(terminal) })
		fmt.Fprintln(a.out.stderr)
		if err != nil {
			return "", err
		}
		if i > 0 && string(typed) != password {
			return "", errors.New("the two passwords differ")
		}
		password = string(typed)
	}
	return password, nil
}
