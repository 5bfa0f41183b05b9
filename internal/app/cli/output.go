package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"github.com/schollz/progressbar/v3"

	"github.com/stowhub/stowhub/internal/base/keyfile"
)

// result is one line of a command's output. Its fields are its JSON form.
type result interface {
	text() string
}

// output prints results on stdout and all else on stderr. It is safe for concurrent use.
type output struct {
	stdout, stderr io.Writer
	json           bool

	mu        sync.Mutex
	bar       *progressbar.ProgressBar
	hasStatus bool
}

// problem is a failure or a warning, about one file or about the whole command.
type problem struct {
	Name     string `json:"name,omitempty"`
	Error    string `json:"error,omitempty"`
	Warning  string `json:"warning,omitempty"`
	ExitCode int    `json:"exitCode,omitempty"`
}

func (p problem) text() string {
	if p.Name == "" {
		return "stowhub: " + p.Error + p.Warning
	}
	return "stowhub: " + p.Name + ": " + p.Error + p.Warning
}

// MarshalJSON writes bytes that are not UTF-8 as escapes. As U+FFFD, two names would look alike.
func (p problem) MarshalJSON() ([]byte, error) {
	for _, text := range []*string{&p.Name, &p.Error, &p.Warning} {
		if !utf8.ValidString(*text) {
			*text = escapeText(*text)
		}
	}
	type fields problem
	return json.Marshal(fields(p))
}

// hint is advice for a person, which --json leaves out.
type hint string

func (h hint) text() string { return string(h) }

func (o *output) print(r result) error { return o.writeLine(o.stdout, r) }

// table is a result that takes several lines as text.
type table interface {
	lines() []string
}

func (o *output) printTable(t table) error {
	if o.json {
		return json.NewEncoder(o.stdout).Encode(t)
	}
	_, err := fmt.Fprintln(o.stdout, strings.Join(t.lines(), "\n"))
	return err
}

// tell writes to stderr, whose own failure has nowhere to be reported.
func (o *output) tell(r result) { _ = o.writeLine(o.stderr, r) }

func (o *output) failure(name string, err error) {
	o.tell(problem{Name: name, Error: err.Error(), ExitCode: exitCode(err)})
}

func (o *output) warn(name, warning string) { o.tell(problem{Name: name, Warning: warning}) }

func (o *output) hint(text string) {
	if !o.json {
		o.tell(hint(text))
	}
}

// misuse reports a bad command line, into which a key may have been pasted.
func (o *output) misuse(err usageError, command string) {
	// Cobra spreads its suggestions over several lines.
	message := strings.Join(strings.Fields(keyfile.Hide(err.Error())), " ")
	o.tell(problem{Error: message, ExitCode: exitUsage})
	o.hint("Run '" + command + " --help' for usage.")
}

func (o *output) writeLine(w io.Writer, r result) error {
	line := escapeText(r.text())
	if o.json {
		encoded, err := json.Marshal(r)
		if err != nil {
			return err
		}
		line = escapeJSON(string(encoded))
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.bar != nil {
		_ = o.bar.Clear()
	}
	if o.hasStatus {
		fmt.Fprint(o.stderr, clearLine)
	}
	_, err := fmt.Fprintln(w, line)
	return err
}

// steersTerminal reports whether r could move the cursor, end the line or reorder its text.
func steersTerminal(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// escapeText writes such characters, and bytes that are not UTF-8, as Go escapes.
func escapeText(text string) string {
	var escaped strings.Builder
	for text != "" {
		r, size := utf8.DecodeRuneInString(text)
		char := text[:size]
		if steersTerminal(r) || !utf8.ValidString(char) {
			char = strings.Trim(strconv.Quote(char), `"`)
		}
		escaped.WriteString(char)
		text = text[size:]
	}
	return escaped.String()
}

// escapeJSON escapes the ones that encoding/json lets through, without changing the value.
func escapeJSON(encoded string) string {
	var escaped strings.Builder
	for _, r := range encoded {
		if steersTerminal(r) {
			fmt.Fprintf(&escaped, `\u%04x`, r)
		} else {
			escaped.WriteRune(r)
		}
	}
	return escaped.String()
}
