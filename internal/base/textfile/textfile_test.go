package textfile

import (
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

var encodings = map[string]encoding.Encoding{
	"UTF-8":             unicode.UTF8,
	"UTF-8 with a mark": unicode.UTF8BOM,
	"UTF-16LE":          unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	"UTF-16BE":          unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	"UTF-16LE unmarked": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	"UTF-16BE unmarked": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
}

func fileOf(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "text")
	kit.Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestEveryEncodingGivesTheSameTextAndLimit(t *testing.T) {
	for name, scheme := range encodings {
		t.Run(name, func(t *testing.T) {
			saved := func(text string) string { return fileOf(t, kit.Must(scheme.NewEncoder().String(text))) }
			kit.Equal(t, string(kit.Must(ReadFile(saved("a\r\né\r😀\n"), 100))), "a\né\n😀\n")
			kit.Equal(t, kit.Must(ReadASCII(saved(" key\r\n"), 100)), "key")
			kit.Equal(t, string(kit.Must(ReadFile(saved("12345678"), 8))), "12345678")
			_, err := ReadFile(saved("123456789"), 8)
			kit.WantError(t, err, TooLargeError{8})
		})
	}
}

func TestDecodeChangesNothingElse(t *testing.T) {
	for raw, want := range map[string]string{
		"": "", "a": "a", " a\t": " a\t", Mark + Mark + "a": Mark + "a", "e\u0301": "e\u0301",
		"caf\xe9": "caf\xe9", "\xff\xfea\x00\x00\xd8": "a\ufffd",
	} {
		kit.Equal(t, string(kit.Must(Read(strings.NewReader(raw), 100))), want)
	}
}

func TestTextThatGrowsInUTF8IsMeasuredAsStored(t *testing.T) {
	raw := kit.Must(encodings["UTF-16LE"].NewEncoder().Bytes([]byte("日本語")))
	kit.Equal(t, string(kit.Must(Decode(raw, len(raw)))), "日本語")
}

func TestNothingIsCutShortOrReadForever(t *testing.T) {
	_, err := Read(rand.NewChaCha8([32]byte{}), 8)
	kit.WantError(t, err, TooLargeError{8})
	_, err = ReadFile(fileOf(t, kit.Must(encodings["UTF-16LE"].NewEncoder().String("\r\n\r\n\r\n\r\nend"))), 8)
	kit.WantError(t, err, TooLargeError{8})
	_, err = ReadASCII(fileOf(t, "123456789"), 8)
	kit.WantError(t, err, TooLargeError{8})
}

func TestASCIIMayMixEncodings(t *testing.T) {
	for _, raw := range []string{"key\r\x00\n\x00", "\xff\xfek\x00e\x00y\x00\r\n", "key\n" + Mark} {
		kit.Equal(t, kit.Must(ReadASCII(fileOf(t, raw), 100)), "key")
	}
}

func TestErrors(t *testing.T) {
	_, err := ReadFile(filepath.Join(t.TempDir(), "none"), 8)
	kit.WantError(t, err, fs.ErrNotExist)
	for limit, want := range map[int]string{100: "100 bytes", 4096: "4 KiB", 4 << 20: "4 MiB"} {
		kit.Equal(t, TooLargeError{limit}.Error(), "it has over "+want)
	}
}
