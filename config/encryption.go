package config

import (
	"errors"
	"fmt"
	"strings"

	"github.com/stowhub/stowhub/internal/base/keyfile"
)

// EnvEncryptionKeyFile is the variable of encryption.keyFile.
const EnvEncryptionKeyFile = "STOWHUB_ENCRYPTION_KEY_FILE"

const encryptionKey = "encryption.keyFile"

var encryptionKeys = []key{
	{name: encryptionKey, env: EnvEncryptionKeyFile, restricts: true, kind: parsed(parseKeyFile, func(c *Config, s string) { c.Disk.EncryptionKeyFile = s })},
}

func parseKeyFile(path string) (string, error) {
	if keyfile.IsStorageKey(path) {
		return "", errors.New("must be the name of a file, not the key itself")
	}
	return path, nil
}

func (c *Config) checkEncryption(inFile map[string]entry) []error {
	_, hasTable := inFile["encryption"]
	// A template whose variable was unset must not make a plain store.
	if _, hasKey := inFile[encryptionKey]; (hasTable || hasKey) && c.Disk.EncryptionKeyFile == "" {
		return []error{errors.New(encryptionKey + " names no file; for a plain store, remove the encryption table")}
	}
	if c.Disk.EncryptionKeyFile != "" && c.Driver != "disk" {
		return []error{errors.New(encryptionKey + " needs the disk driver; any other relies on its provider's encryption")}
	}
	return nil
}

func (c *Config) encryptionWarnings() (warnings []string) {
	if c.Disk.EncryptionKeyFile == "" {
		return nil
	}
	if strings.HasPrefix(resolvedFolder(c.Disk.EncryptionKeyFile), resolvedFolder(c.Disk.StorageRootDirectory)) {
		warnings = append(warnings, encryptionKey+" is inside the data folder, so every copy of the folder has the key")
	}
	for _, m := range c.Mirrors {
		if m.Driver == "disk" && m.Disk.EncryptionKeyFile == "" {
			warnings = append(warnings, fmt.Sprintf("the data folder is encrypted, and its mirror %s is not; give that an %s too", m.Name, encryptionKey))
		}
	}
	return warnings
}
