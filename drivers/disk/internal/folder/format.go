package folder

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/vault"
)

// Version is the format that this Stowhub writes.
const Version = 2

const (
	maxFormatBytes = 64 << 10
	// encryptionFeature is what the format file of an encrypted store requires.
	encryptionFeature = "encryption-1"
	checksumField     = `,"checksum":`
)

var formatFiles = [...]string{FormatFile, FormatCopyFile}

// ErrKey reports a key that does not fit a store: a wrong one, a missing one, or one for a plain store.
var ErrKey = errors.New("encryption key")

var (
	errKeyNeeded    = fmt.Errorf("it is encrypted, and no %w was given", ErrKey)
	errWrongKey     = fmt.Errorf("the %w is wrong, or the folder's %s file is damaged", ErrKey, FormatFile)
	errNotEncrypted = fmt.Errorf("it is not encrypted, and an %w was given; 'stowhub migrate' makes an encrypted copy", ErrKey)
)

// Format is the content of FormatFile.
type Format struct {
	Version int `json:"version"`
	// ID tells this store from every other.
	ID string `json:"id"`
	// Requires names the features without which it cannot be read.
	Requires []string `json:"requires,omitempty"`
	// WrappedKey is the data key of an encrypted store, sealed with the operator's.
	WrappedKey []byte `json:"wrappedKey,omitempty"`
	// Rekeys tells the newer of two copies.
	Rekeys int `json:"rekeys,omitempty"`
}

func newFormat(key *vault.Key) Format {
	f := Format{Version: Version, ID: rand.Text()}
	if key != nil {
		f.Requires, f.WrappedKey = []string{encryptionFeature}, key.Wrap(vault.RandomKey(), f.ID)
	}
	return f
}

// unwrap returns the data key, or nil for a plain store.
func (f Format) unwrap(key *vault.Key) (*vault.Key, error) {
	switch encrypted := slices.Contains(f.Requires, encryptionFeature); {
	case !encrypted && key == nil:
		return nil, nil
	case !encrypted:
		return nil, errNotEncrypted
	case key == nil:
		return nil, errKeyNeeded
	}
	if dataKey := key.Unwrap(f.WrappedKey, f.ID); dataKey != nil {
		return dataKey, nil
	}
	return nil, errWrongKey
}

func (f Format) encode() []byte {
	text := fault.Must(json.Marshal(f))
	if f.Version == 1 {
		return append(text, '\n')
	}
	return withChecksum(text[:len(text)-1])
}

// withChecksum ends a JSON object with the checksum of its text so far.
func withChecksum(fields []byte) []byte {
	return fmt.Appendf(slices.Clip(fields), "%s\"%08x\"}\n", checksumField, crc32.ChecksumIEEE(fields))
}

func decodeFormat(text []byte) (found Format, err error) {
	if err := json.Unmarshal(text, &found); err != nil {
		return found, err
	}
	fields, _, hasChecksum := bytes.Cut(text, []byte(checksumField))
	switch {
	case found.Version < 1:
		return found, errors.New("it names no format version")
	case (hasChecksum || found.Version == Version) && !bytes.Equal(bytes.TrimSpace(text), bytes.TrimSpace(withChecksum(fields))):
		return found, errors.New("it fails its checksum")
	}
	return found, nil
}

// readFormats returns the newer of the sound copies, and what is wrong with the other.
func (f Folder) readFormats() (newest Format, harms []Harm, err error) {
	var found [len(formatFiles)]Format
	var flaws [len(formatFiles)]error
	for i, name := range formatFiles {
		text, err := f.Read(name, maxFormatBytes)
		switch {
		case fault.IsMissing(err):
			flaws[i] = errors.New("it is missing")
		case fault.IsDamage(err):
			flaws[i] = err
		case err != nil:
			return newest, nil, err
		default:
			found[i], flaws[i] = decodeFormat(text)
		}
		if flaws[i] == nil && cmp.Or(cmp.Compare(found[i].Version, newest.Version), cmp.Compare(found[i].Rekeys, newest.Rekeys)) > 0 {
			newest = found[i]
		}
	}
	switch {
	case newest.Version == 0:
		return newest, nil, fmt.Errorf("its %s file is damaged, and has no sound copy; restore it: %w", FormatFile, flaws[0])
	case newest.Version > Version:
		return newest, nil, fmt.Errorf("it has format version %d, and this Stowhub reads up to %d; upgrade Stowhub", newest.Version, Version)
	case slices.ContainsFunc(newest.Requires, func(feature string) bool { return feature != encryptionFeature }):
		return newest, nil, fmt.Errorf("it needs the features %q, not all of which this Stowhub has; upgrade Stowhub", newest.Requires)
	case flaws[0] == nil && flaws[1] == nil && found[0].ID != found[1].ID:
		return newest, nil, fmt.Errorf("its files %s and %s are those of two stores; move away the one that came from elsewhere", FormatFile, FormatCopyFile)
	}
	if newest.Version == 1 {
		// Format 1 has no journal, so this is a backup's file in a folder that has been upgraded.
		if upgraded, err := f.Has(JournalDir); !upgraded {
			return newest, nil, err
		}
		newest.Version = Version
	}
	for i, name := range formatFiles {
		if flaws[i] != nil {
			harms = append(harms, Harm{name, flaws[i].Error()})
		} else if !bytes.Equal(found[i].encode(), newest.encode()) {
			harms = append(harms, Harm{name, "it is out of date"})
		}
	}
	return newest, harms, nil
}

// WriteFormat writes the format file and, where the format has one, its copy.
func (f Folder) WriteFormat(format Format) error {
	return f.writeFormat(format, func(string) error { return nil })
}

func (f Folder) writeFormat(format Format, beforeUse func(path string) error) error {
	for _, name := range formatFiles[:min(format.Version, len(formatFiles))] {
		next := name + nextSuffix
		if err := f.Write(next, Text(format.encode())); err != nil {
			return err
		}
		if err := beforeUse(f.Path(next)); err != nil {
			return err
		}
		if err := f.Rename(next, name); err != nil {
			return err
		}
	}
	return nil
}

// SaveFormat writes both format files at the current version, with the key that they now have.
func (c *Claim) SaveFormat() error {
	lock, err := c.lock(rekeyLockFile)
	if err != nil {
		return err
	}
	defer fault.CloseQuietly(lock)
	if c.Format, _, err = c.readFormats(); err != nil {
		return err
	}
	c.Format.Version = Version
	return c.WriteFormat(c.Format)
}
