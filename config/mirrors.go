package config

import (
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

const (
	mirrorsKey = "mirrors"
	maxMirrors = 8
)

// Mirror is one entry of mirrors: a store's settings, and a name.
type Mirror struct {
	Name string
	*Config
}

// Upstream configures the hub driver.
type Upstream struct{ URL, KeyFile, Association string }

var mirrorKeys = []key{
	{name: "hubSettings.url", env: "STOWHUB_UPSTREAM_URL", kind: text(func(c *Config, s string) { c.Upstream.URL = s })},
	{name: "hubSettings.keyFile", env: "STOWHUB_UPSTREAM_KEY_FILE", kind: text(func(c *Config, s string) { c.Upstream.KeyFile = s })},
	{name: "hubSettings.association", env: "STOWHUB_UPSTREAM_ASSOCIATION", kind: text(func(c *Config, s string) { c.Upstream.Association = s })},
	{name: "mirrorRescanHours", kind: duration(0.0001, 10000, time.Hour, func(c *Config, d time.Duration) { c.MirrorRescanInterval = d })},
	// readMirrors reads this key's entries, which are configs themselves.
	{name: mirrorsKey, kind: kind{set: func(*Config, value) error { return nil }}},
}

var (
	mirrorName = regexp.MustCompile(`^[\w-]{1,32}$`)
	// storeKeys are the keys and tables that a mirror may have, beside its name.
	storeKeys = strings.Fields(`driver bucket readURL cacheControl storeTimeoutSeconds diskSettings encryption awsCredentials azCredentials hubSettings`)
)

// foldMirrors replaces the members of mirrors, whose tables cannot be told apart once they are
// flattened, with one JSON text for each.
func foldMirrors(path string, content []byte, entries []entry) ([]entry, error) {
	first := slices.IndexFunc(entries, isOfMirrors)
	if first < 0 {
		return entries, nil
	}
	settings, err := decodeTree(path, content)
	if err != nil {
		return nil, err
	}
	folded := entry{name: mirrorsKey, line: entries[first].line, value: value{shape: listShape}}
	tables, isList := settings[mirrorsKey].([]any)
	if !isList && (entries[first].name != mirrorsKey || !entries[first].value.isUnset()) {
		return nil, fmt.Errorf("%s:%d: mirrors must be a list of tables (in TOML, [[mirrors]])", path, folded.line)
	}
	for _, table := range tables {
		text, err := json.Marshal(table)
		if err != nil {
			return nil, fmt.Errorf("%s:%d: mirrors holds a value that no key takes", path, folded.line)
		}
		folded.value.items = append(folded.value.items, value{shape: textShape, text: string(text)})
	}
	return append(slices.DeleteFunc(entries, isOfMirrors), folded), nil
}

func isOfMirrors(e entry) bool {
	return e.name == mirrorsKey || strings.HasPrefix(e.name, mirrorsKey+".")
}

func (c *Config) readMirrors() (problems []error) {
	if c.Driver == "hub" && (c.Upstream.URL == "" || c.Upstream.KeyFile == "") {
		problems = append(problems, errors.New("the hub driver needs hubSettings.url and hubSettings.keyFile"))
	}
	listed := c.given[mirrorsKey].items
	if len(listed) > maxMirrors || (len(listed) > 0 && c.Driver != "disk") {
		return append(problems, fmt.Errorf("mirrors takes up to %d entries, and needs the disk driver, which keeps the change log", maxMirrors))
	}
	for i, item := range listed {
		mirror, err := readMirror(fmt.Sprint("mirror-", i+1), item.text)
		if err == nil && slices.ContainsFunc(c.Mirrors, func(m Mirror) bool { return m.Name == mirror.Name }) {
			err = errors.New("its name is that of an earlier one")
		}
		if err == nil && c.SharesFolderWith(mirror.Config) {
			err = errors.New("its folder is the hub's own, or one is inside the other")
		}
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: mirrors entry %d: %s", c.File, i+1, strings.ReplaceAll(err.Error(), ":1: ", "")))
		} else {
			for _, warning := range mirror.pathWarnings {
				c.pathWarnings = append(c.pathWarnings, "mirror "+mirror.Name+": "+warning)
			}
		}
		c.Mirrors = append(c.Mirrors, mirror)
	}
	return problems
}

// SharesFolderWith reports whether both stores are on disk, and one's folder is or holds the other's.
func (c *Config) SharesFolderWith(other *Config) bool {
	a, b := resolvedFolder(c.Disk.StorageRootDirectory), resolvedFolder(other.Disk.StorageRootDirectory)
	return c.Driver == "disk" && other.Driver == "disk" && (strings.HasPrefix(a, b) || strings.HasPrefix(b, a))
}

// resolvedFolder follows the links in as much of dir as exists, and ends in a separator.
func resolvedFolder(dir string) string {
	dir, _ = filepath.Abs(dir)
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		dir = resolved
	} else if parent := filepath.Dir(dir); parent != dir {
		dir = resolvedFolder(parent) + filepath.Base(dir)
	}
	return strings.TrimSuffix(dir, string(filepath.Separator)) + string(filepath.Separator)
}

// readMirror takes no variables: they describe the hub's own store.
func readMirror(name, text string) (Mirror, error) {
	mirror := Mirror{Name: name}
	if !strings.HasPrefix(text, "{") {
		return mirror, errors.New("it must be a table")
	}
	entries, err := parse("", []byte(text))
	if err != nil {
		return mirror, err
	}
	var settings []entry
	for _, e := range entries {
		_, known := knownNames[e.name]
		if table, _, _ := strings.Cut(e.name, "."); known && slices.Contains(storeKeys, table) {
			settings = append(settings, e)
		} else if e.name != "name" {
			return mirror, fmt.Errorf("%q is not a key of a mirror, which has name and the keys of its driver", e.name)
		} else if mirror.Name = e.value.text; !mirrorName.MatchString(mirror.Name) {
			return mirror, errors.New("name must be up to 32 letters, digits and dashes")
		}
	}
	if mirror.Config, _, err = resolve("", settings, func(string) string { return "" }); err != nil {
		return mirror, err
	}
	if _, named := mirror.given["diskSettings.storageRootDirectory"]; mirror.Driver == "disk" && !named {
		return mirror, errors.New("it needs a driver, and on disk diskSettings.storageRootDirectory")
	}
	mirror.Cloud.PermanentFiles = true
	return mirror, nil
}
