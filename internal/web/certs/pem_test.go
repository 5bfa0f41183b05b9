package certs

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAPEMFileIsReadInAnyUsualEncoding(t *testing.T) {
	path := filepath.Join(t.TempDir(), "cert.pem")
	for _, scheme := range []encoding.Encoding{unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)} {
		kit.Check(t, os.WriteFile(path, kit.Must(scheme.NewEncoder().Bytes([]byte("-----BEGIN X-----\r\n"))), 0o600))
		kit.Equal(t, string(kit.Must(readPEM("certFile", path))), "-----BEGIN X-----\n")
	}
}
