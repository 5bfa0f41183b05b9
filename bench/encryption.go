//go:build linux

package main

import (
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

func (t *trial) startEncryptedHub() (*hub, error) {
	keyFile := filepath.Join(t.dir, "storage.key")
	if err := os.WriteFile(keyFile, []byte(base64.StdEncoding.EncodeToString(noise(32))), 0o600); err != nil {
		return nil, err
	}
	return t.startHub(strings.Replace(defaults, "{", fmt.Sprintf(`{"encryption": {"keyFile": %q}, `, keyFile), 1))
}

func encryptedSmallFiles(t *trial) error {
	return t.withBothStores(fewFiles, small, func(encrypted, plain *hub) error {
		return errors.Join(
			t.compare(row{"1 KiB read, encrypted", "a plain store", 0.8}, t.reading(encrypted.site, smallClients, fewFiles), t.reading(plain.site, smallClients, fewFiles)),
			t.compare(row{"1 KiB durable write, encrypted", "a plain store", 0.8}, t.writing(encrypted.site, smallClients, small), t.writing(plain.site, smallClients, small)))
	})
}

// encryptedColdFiles has more files than the hub's caches hold, so that most reads decrypt.
func encryptedColdFiles(t *trial) error {
	const files = 200_000
	return t.withBothStores(files, small, func(encrypted, plain *hub) error {
		return t.compare(row{fmt.Sprintf("1 KiB read, encrypted, %d files", files), "a plain store", 0.8},
			t.reading(encrypted.site, smallClients, files), t.reading(plain.site, smallClients, files))
	})
}

func encryptedLargeFiles(t *trial) error {
	return t.withBothStores(largeFiles, large, func(encrypted, plain *hub) error {
		return t.compare(row{"1 MiB read, encrypted", "a plain store", 0.6}, t.reading(encrypted.site, largeClients, largeFiles), t.reading(plain.site, largeClients, largeFiles))
	})
}

func (t *trial) withBothStores(files int64, size int, compare func(encrypted, plain *hub) error) error {
	encrypted, encryptedErr := t.startEncryptedHub()
	plain, err := t.startHub(defaults)
	if err := errors.Join(encryptedErr, err); err != nil {
		return err
	}
	if err := t.fill(files, size, encrypted.site, plain.site); err != nil {
		return err
	}
	return compare(encrypted, plain)
}
