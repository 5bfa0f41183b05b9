package config

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// redacted stands for a secret. Posted back, it keeps the value that it stands for.
const redacted = "[redacted]"

// secretKeys are hidden, and so is every key that is unknown, which may be one of them misspelled.
var secretKeys = strings.Fields(`
	hubSettings.association admin.apiKeys lina.adminPassword s3.secretAccessKey awsCredentials.secretAccessKey awsCredentials.sessionToken
	azCredentials.accountKey azCredentials.connectionString gcCredentials.credentials.private_key
	tlsCertConfig.keyFile tlsCertConfig.keyPassphrase tlsCertConfig.pfxFile tlsCertConfig.pfxPassphrase
`)

var shownUserKeys = []string{usersKey + ".name", usersKey + ".buckets", usersKey + ".address", s3UsersKey + ".name", s3UsersKey + ".accessKeyId"}

// tree is a file as it is written, with keys that this package may not know.
type tree = map[string]any

// Redacted returns the file at path as JSON, with its secrets hidden.
func Redacted(path string) (json.RawMessage, error) {
	settings, _, err := readTree(path)
	if err != nil {
		return nil, err
	}
	return json.Marshal(hide("", settings))
}

func hide(name string, setting any) any {
	switch setting := setting.(type) {
	case nil:
		return nil
	case tree:
		shown := tree{}
		for member, value := range setting {
			shown[member] = hide(strings.TrimPrefix(name+"."+member, "."), value)
		}
		return shown
	case []any:
		if name == usersKey || name == s3UsersKey || name == mirrorsKey {
			shown := make([]any, len(setting))
			for i, user := range setting {
				shown[i] = hide(name, user)
			}
			return shown
		}
	}
	if name == mirrorsKey+".name" {
		return setting
	}
	name = strings.TrimPrefix(name, mirrorsKey+".")
	_, known := knownNames[name]
	text, _ := setting.(string)
	holdsKey := strings.Contains(text, "PRIVATE KEY") || (strings.Contains(text, "://") && strings.ContainsAny(text, "@?"))
	if holdsKey || slices.Contains(secretKeys, name) || (!known && !slices.Contains(shownUserKeys, name)) {
		return redacted
	}
	return setting
}

// Update lays changes, a JSON object, over the file at path. Tables are merged, and null removes a
// key. If the result is valid it replaces the file, atomically and in the same format.
func Update(path string, changes json.RawMessage, getenv func(string) string) (changed bool, warnings []string, err error) {
	old, asJSON, err := readTree(path)
	if err != nil {
		return false, nil, err
	}
	posted, err := decodeJSONTree(changes)
	if err != nil {
		return false, nil, errors.New("the body must be a JSON object with the settings to change")
	}
	// What Redacted gave is shown under this name, and may be posted back as it is.
	if shown, isTable := posted["config"].(tree); isTable && len(posted) == 1 {
		posted = shown
	}
	merged, err := merge("", old, posted)
	if err != nil || (reflect.DeepEqual(merged, old) && namesASetting("", old, posted)) {
		return false, nil, err
	}
	var content []byte
	if asJSON {
		content, err = json.MarshalIndent(merged, "", "  ")
		content = append(content, '\n')
	} else {
		content, err = toml.Marshal(merged)
	}
	if err != nil {
		return false, nil, errors.New("the settings cannot be written in the file's format")
	}
	entries, err := parse(path, content)
	if err == nil {
		_, warnings, err = resolve(path, entries, getenv)
	}
	if err == nil && !namesASetting("", old, posted) {
		err = errors.New("the body has no key that the hub knows")
	}
	if err != nil {
		return false, nil, err
	}
	for _, k := range keys {
		if isPosted(posted, k.name) && !k.fromEnv(getenv).isUnset() {
			warnings = append(warnings, fmt.Sprintf("%s overrides %s", k.env, k.name))
		}
	}
	return true, warnings, replaceFile(path, content)
}

// namesASetting reports whether posted has a known key, or removes one of the file's.
func namesASetting(table string, old, posted tree) bool {
	for member, value := range posted {
		isTable, known := knownNames[table+member]
		inner, hasMembers := value.(tree)
		oldInner, _ := old[member].(tree)
		if (known && (!isTable || !hasMembers)) || (value == nil && hasKey(old, member)) || namesASetting(table+member+".", oldInner, inner) {
			return true
		}
	}
	return false
}

func isPosted(settings tree, name string) bool {
	table, rest, _ := strings.Cut(name, ".")
	inner, isTable := settings[table].(tree)
	return settings[name] != nil || (isTable && isPosted(inner, rest))
}

func merge(name string, old, posted any) (_ any, err error) {
	switch posted := posted.(type) {
	case tree:
		oldTable, _ := old.(tree)
		merged := tree{}
		for member, value := range oldTable {
			merged[member] = value
		}
		for member, value := range posted {
			if merged[member], err = merge(name+member+".", oldTable[member], value); err != nil {
				return nil, err
			}
			if value == nil && (oldTable[member] != nil || !hasKey(oldTable, member)) {
				delete(merged, member)
			}
		}
		return merged, nil
	case []any:
		merged := make([]any, len(posted))
		for i, item := range posted {
			if merged[i], err = merge(name, namesake(old, i, item), item); err != nil {
				return nil, err
			}
		}
		return merged, nil
	case string:
		if posted == redacted && old == nil {
			return nil, fmt.Errorf("%s is %s, and the file has no value that it could stand for", strings.TrimSuffix(name, "."), redacted)
		}
		if posted == redacted {
			return old, nil
		}
		// It may be a shell variable that is not set.
		if strings.TrimSpace(posted) == "" && old != nil && slices.ContainsFunc(keys, func(k key) bool { return k.restricts && k.name+"." == name }) {
			return nil, fmt.Errorf("%s restricts access, so only null removes it", strings.TrimSuffix(name, "."))
		}
	}
	return posted, nil
}

func hasKey(table tree, name string) bool {
	_, found := table[name]
	return found
}

// namesake returns the secrets that a posted table of a list may stand for: those of the old table
// with its name or, if it has none, in its place. Nothing else is taken, so the list is replaced.
func namesake(list any, place int, item any) any {
	tables, _ := list.([]any)
	wanted, _ := item.(tree)
	for i, candidate := range tables {
		if table, ok := candidate.(tree); ok && reflect.DeepEqual(table["name"], wanted["name"]) && (wanted["name"] != nil || i == place) {
			return secretsFor(wanted, table)
		}
	}
	return nil
}

func secretsFor(posted, old tree) tree {
	secrets := tree{}
	for member, value := range posted {
		if inner, isTable := value.(tree); isTable {
			oldInner, _ := old[member].(tree)
			secrets[member] = secretsFor(inner, oldInner)
		} else if value == redacted {
			secrets[member] = old[member]
		}
	}
	return secrets
}

func readTree(path string) (settings tree, asJSON bool, err error) {
	if path == "" {
		return nil, false, errors.New("this hub was started without a config file")
	}
	content, err := readText(path)
	if err != nil {
		return nil, false, err
	}
	// The libraries' own errors may quote a secret.
	if _, err := parseText(path, content); err != nil {
		return nil, false, err
	}
	settings, err = decodeTree(path, content)
	return settings, isJSON(path, content), err
}

// decodeTree is for content that parse has taken.
func decodeTree(path string, content []byte) (settings tree, err error) {
	if isJSON(path, content) {
		settings, err = decodeJSONTree(content)
	} else {
		settings = tree{}
		err = toml.Unmarshal(content, &settings)
	}
	if err != nil {
		return nil, fmt.Errorf("%s defines a key or a table twice", path)
	}
	return wholeNumbers(settings).(tree), nil
}

func decodeJSONTree(content []byte) (tree, error) {
	var settings tree
	if err := json.Unmarshal(bytes.TrimSpace(content), &settings); err != nil || settings == nil {
		return nil, errors.New("not a JSON object")
	}
	return wholeNumbers(settings).(tree), nil
}

// wholeNumbers gives equal numbers one type in both formats, so that 3000 is not written as 3000.0.
func wholeNumbers(setting any) any {
	switch setting := setting.(type) {
	case float64:
		if whole := int64(setting); float64(whole) == setting {
			return whole
		}
	case tree:
		for member, value := range setting {
			setting[member] = wholeNumbers(value)
		}
	case []any:
		for i, item := range setting {
			setting[i] = wholeNumbers(item)
		}
	}
	return setting
}

// replaceFile keeps a link to the file, and the file's mode.
func replaceFile(path string, content []byte) (err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("cannot write the config file: %w", err)
		}
	}()
	if path, err = filepath.EvalSymlinks(path); err != nil {
		return err
	}
	old, err := os.Stat(path)
	if err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), "."+filepath.Base(path)+"-")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(content)
	if err = errors.Join(err, file.Chmod(old.Mode().Perm()), file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	// Windows cannot sync a folder.
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
	return nil
}
