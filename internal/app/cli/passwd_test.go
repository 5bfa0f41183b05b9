package cli

import (
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/base/passhash"
)

func TestPasswd(t *testing.T) {
	s := newShell(t)
	for _, input := range []string{" p w ", " p w \n", "\ufeff p w \r\n", " p w \r\r\n\n", "\xff\xfe \x00p\x00 \x00w\x00 \x00\r\x00\n\x00"} {
		s.stdin = strings.NewReader(input)
		if hash := s.ok("passwd"); !passhash.Matches(" p w ", hash) {
			t.Errorf("%q gave %s", input, hash)
		}
	}
	for input, cause := range map[string]string{"\n": "empty", "a\nb": "one line", "caf\xe9": "UTF-8", strings.Repeat("x", 1<<20): "1024", strings.Repeat("x", 1025): "1024"} {
		s.stdin = strings.NewReader(input)
		s.wantFailure(exitFailure, cause, "passwd")
	}
	if _, stderr := s.run(exitUsage, "passwd", "hunter2"); strings.Contains(stderr, "hunter2") {
		t.Errorf("%q repeats the password", stderr)
	}
}
