package rules

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/user"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/pelletier/go-toml/v2"

	"github.com/stowhub/stowhub/internal/base/textfile"
)

const (
	maxFileBytes    = 256 << 10
	maxPatternBytes = 1024
	// maxAlternatives bounds a pattern's {a,b} groups, each of which multiplies the cost of a match.
	maxAlternatives = 4
)

// written is a rule as the file has it.
type written struct {
	Paths    []string  `toml:"paths"`
	Programs *[]string `toml:"programs"`
	Users    *[]string `toml:"users"`
	Allow    []Action  `toml:"allow"`
	Deny     []Action  `toml:"deny"`
}

// Load reads a TOML file of [[rule]] tables. It refuses whatever it does not understand, since a
// denial that is passed over would let a process in.
func Load(name string) (Rules, error) {
	text, err := textfile.ReadFile(name, maxFileBytes)
	if errors.As(err, new(textfile.TooLargeError)) {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if err != nil {
		return nil, err
	}
	rules, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return rules, nil
}

func parse(text []byte) (rules Rules, err error) {
	var file struct {
		Rules []written `toml:"rule"`
	}
	if err := toml.NewDecoder(bytes.NewReader(text)).DisallowUnknownFields().Decode(&file); err != nil {
		return nil, explain(err)
	}
	if len(file.Rules) == 0 {
		return nil, errors.New("it has no [[rule]], so everything would be denied")
	}
	for i, w := range file.Rules {
		r, err := w.compile()
		if err != nil {
			return nil, fmt.Errorf("rule %d: %w", i+1, err)
		}
		rules = append(rules, r)
	}
	return rules, nil
}

func explain(err error) error {
	const shape = `each [[rule]] has paths, programs, users, allow and deny, which are lists of strings, like allow = ["read"]`
	if unknown, ok := errors.AsType[*toml.StrictMissingError](err); ok {
		line, _ := unknown.Errors[0].Position()
		return fmt.Errorf("line %d: unknown key %q; %s", line, strings.Join(unknown.Errors[0].Key(), "."), shape)
	}
	if bad, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, _ := bad.Position()
		if cause := strings.TrimPrefix(bad.Error(), "toml: "); !strings.HasPrefix(cause, "cannot ") {
			return fmt.Errorf("line %d: %s", line, cause)
		}
		return fmt.Errorf("line %d: %s", line, shape)
	}
	return fmt.Errorf("%w; %s", err, shape)
}

func (w written) compile() (r rule, err error) {
	r.allow, r.deny = w.Allow, w.Deny
	if len(r.allow)+len(r.deny) == 0 {
		return r, errors.New("it needs allow or deny")
	}
	for _, action := range slices.Concat(r.allow, r.deny) {
		if !slices.Contains(actions, action) {
			return r, fmt.Errorf("%q is not one of %q", action, actions)
		}
		if slices.Contains(r.allow, action) && slices.Contains(r.deny, action) {
			return r, fmt.Errorf("it both allows and denies %q", action)
		}
	}
	var pathErr, userErr error
	r.paths, pathErr = each("paths", &w.Paths, checkPattern)
	programs, programErr := each("programs", w.Programs, resolveProgram)
	r.programs = slices.Concat(programs...)
	r.users, userErr = each("users", w.Users, resolveUser)
	return r, cmp.Or(pathErr, programErr, userErr)
}

// each converts the members of a list, which may be absent but not empty.
func each[T any](key string, list *[]string, convert func(string) (T, error)) (converted []T, err error) {
	if list == nil {
		return nil, nil
	}
	if len(*list) == 0 {
		return nil, fmt.Errorf("%s must name at least one", key)
	}
	for _, text := range *list {
		member, err := convert(text)
		if err != nil {
			return nil, fmt.Errorf("%s: %.100q %w", key, text, err)
		}
		converted = append(converted, member)
	}
	return converted, nil
}

func checkPattern(pattern string) (string, error) {
	switch {
	case len(pattern) > maxPatternBytes || strings.Count(pattern, "{") > maxAlternatives:
		return "", fmt.Errorf("has over %d bytes or %d {groups}", maxPatternBytes, maxAlternatives)
	case !strings.HasPrefix(pattern, "/"):
		return "", errors.New("must start with /")
	case path.Clean(pattern) != pattern:
		return "", errors.New("must have no empty, . or .. part; a folder with all in it is /folder/**")
	case !doublestar.ValidatePattern(pattern):
		return "", errors.New("is not a valid pattern")
	}
	return pattern, nil
}

var patternEscapes = strings.NewReplacer(`\`, `\\`, `*`, `\*`, `?`, `\?`, `[`, `\[`, `]`, `\]`, `{`, `\{`, `}`, `\}`)

// resolveProgram follows links, since the kernel names an executable by its real path.
func resolveProgram(pattern string) (patterns []string, err error) {
	if _, err := checkPattern(pattern); err != nil {
		return nil, err
	}
	if strings.Contains(pattern, "{") {
		return nil, errors.New("must have no {group}: list each program")
	}
	fixed, rest := pattern, ""
	if strings.ContainsAny(pattern, `\*?[`) {
		fixed, rest = doublestar.SplitPattern(pattern)
	}
	resolved, err := filepath.EvalSymlinks(fixed)
	if err != nil {
		return nil, fmt.Errorf("cannot be found: %w", err)
	}
	patterns = []string{path.Join(patternEscapes.Replace(resolved), rest)}
	if rest == "" {
		return patterns, checkExecutable(resolved)
	}
	// Under ** lies too much to search.
	if strings.Contains(rest, "**") {
		return patterns, nil
	}
	found, err := doublestar.FilepathGlob(pattern)
	if len(found) == 0 {
		return nil, cmp.Or(err, errors.New("matches no file"))
	}
	for _, name := range found {
		if target, err := filepath.EvalSymlinks(name); err == nil && !matches(patterns[:1], target) {
			patterns = append(patterns, patternEscapes.Replace(target))
		}
	}
	return patterns, nil
}

// checkExecutable refuses a file that no process can have as its program.
func checkExecutable(name string) error {
	if info, err := os.Stat(name); err == nil && !info.Mode().IsRegular() {
		return errors.New("is not a file; all programs in a folder are /folder/*")
	}
	// A program that the mount's user cannot read may still be run by another.
	if file, err := os.Open(name); err == nil {
		defer file.Close()
		start := make([]byte, 2)
		if _, _ = file.Read(start); string(start) == "#!" {
			return errors.New("is a script, whose process is that of its interpreter")
		}
	}
	return nil
}

func resolveUser(name string) (uint32, error) {
	if account, err := user.Lookup(name); err == nil {
		name = account.Uid
	}
	uid, err := strconv.ParseUint(name, 10, 32)
	if err != nil {
		return 0, errors.New("is neither a user's name nor a number")
	}
	return uint32(uid), nil
}
