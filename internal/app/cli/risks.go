package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/stowhub/stowhub/internal/base/pause"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/upload"
)

const (
	unsetVariable = "; is a shell variable unset?"
	// mostNamed keeps a warning about many files to one line.
	mostNamed = 5
)

var errDeclined = errors.New("stopped, and nothing is changed")

// risks warns of what a command line may not mean, and then lets a person stop it.
type risks struct {
	app        *app
	yes, noted bool
}

func (a *app) addRisks(cmd *cobra.Command) *risks {
	r := &risks{app: a}
	cmd.Flags().BoolVarP(&r.yes, "yes", "y", false, "on a terminal, do not ask after a warning")
	return r
}

func (r *risks) note(format string, args ...any) {
	r.app.out.warn("", fmt.Sprintf(format, args...))
	r.noted = true
}

// accept asks about the risks noted so far. A script is not asked, so it runs as it always has.
func (r *risks) accept(ctx context.Context) error {
	if !r.noted || r.yes || !r.app.attended || r.app.out.json {
		return nil
	}
	r.noted = false
	return r.app.ask(ctx)
}

// confirm is for a change that a script too must agree to, with --yes.
func (a *app) confirm(ctx context.Context, yes bool) error {
	switch {
	case yes:
		return nil
	case !a.attended || a.out.json:
		return usagef("nothing is changed: add --yes to go ahead")
	}
	return a.ask(ctx)
}

func (a *app) ask(ctx context.Context) error {
	fmt.Fprint(a.out.stderr, "Go on? [y/N] ")
	answer, err := pause.ForRead(ctx, func() (string, error) { return readTypedLine(a.stdin), nil })
	if answer = strings.ToLower(strings.TrimSpace(answer)); err == nil && answer != "y" && answer != "yes" {
		return errDeclined
	}
	return err
}

// readTypedLine takes nothing past the line's end, which is the next reader's.
func readTypedLine(input io.Reader) string {
	var line []byte
	for char := make([]byte, 1); ; line = append(line, char[0]) {
		if _, err := io.ReadFull(input, char); err != nil || char[0] == '\n' {
			return string(line)
		}
	}
}

func (r *risks) noteSecrets(ctx context.Context, to bucket.Bucket, names []string) {
	if exposed := upload.Exposed(ctx, to, names); len(exposed) > 0 {
		r.note("this publishes %s, which may hold secrets: leave that out with --exclude, or cover it with 'stowhub private'", nameSome(exposed))
	}
}

func nameSome(names []string) string {
	if len(names) <= mostNamed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:mostNamed], ", "), len(names)-mostNamed)
}

// widened says how a remote folder reads if it is what "$UNSET/" or "a/$UNSET/" leaves, or returns "".
func widened(typed string) string {
	switch prefix := bucket.FolderPrefix(typed); {
	case typed != "" && prefix == "":
		return fmt.Sprintf("%q is the whole bucket", typed)
	case strings.HasSuffix(typed, "//"):
		return fmt.Sprintf("%q is all of %s", typed, prefix)
	}
	return ""
}

// widenedLocally is widened for a local folder.
func widenedLocally(typed string) string {
	switch {
	case isRootFolder(typed):
		return fmt.Sprintf("%q is the top of this machine's file system", typed)
	case strings.HasSuffix(typed, "//"):
		return fmt.Sprintf("%q is all of %s", typed, filepath.Clean(typed))
	}
	return ""
}

func isRootFolder(typed string) bool {
	return typed != "" && strings.Trim(filepath.ToSlash(typed), "/") == ""
}

// warnIf prints what widened or widenedLocally found.
func (o *output) warnIf(slip string) {
	if slip != "" {
		o.warn("", slip+unsetVariable)
	}
}

// noteIf is warnIf for a slip that is worth a question.
func (r *risks) noteIf(slip string) {
	if slip != "" {
		r.note("%s", slip+unsetVariable)
	}
}

// warnOfEmptyFlags covers the global flags, which fall back on another hub or key.
func (a *app) warnOfEmptyFlags(cmd *cobra.Command) {
	for _, name := range []string{"hub", "key"} {
		if flag := cmd.Flag(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			a.out.warnIf("--" + name + " is empty, so the default applies")
		}
	}
}
