package cli

import (
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
)

func TestKeyFileEncodings(t *testing.T) {
	s := newShell(t)
	for _, scheme := range []encoding.Encoding{
		unicode.UTF8,
		unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	} {
		text, err := scheme.NewEncoder().String(s.key.Hex() + "\r\n")
		s.check(err)
		s.write(map[string]string{"k": text})
		s.wantOutput(s.key.Address(), "address", "--key", "k")
	}
}

func TestNoKeyReachesAnError(t *testing.T) {
	s := newShell(t)
	secret := s.key.Hex()
	s.write(map[string]string{"typo": secret[:30] + "z" + secret[31:], "long": strings.Repeat(secret, 100)})
	for code, commands := range map[int][][]string{
		exitFailure: {{"ls", "--key", "typo"}, {"ls", "--key", "long"}},
		exitUsage: {
			{secret},
			{"address", secret},
			{"ls", "--key", secret},
			{"ls", "--hub", secret},
			{"ls", "--association", secret},
			{"token", "--associate", secret},
			{"get", "--address", secret, "f"},
		},
	} {
		for _, args := range commands {
			if _, stderr := s.run(code, args...); strings.Contains(stderr, secret[:16]) {
				t.Errorf("the key is in %q", stderr)
			}
		}
	}
}
