package cli

import (
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/base/passhash"
)

func TestPasswd(t *testing.T) {
	s := newShell(t)
	for _, input := range []string{" p w ", " p w \n", "\ufeff p w \r\n"} {
		s.stdin = strings.NewReader(input)
		if hash := s.ok("passwd"); !passhash.Matches(" p w ", hash) {
			t.Errorf("%q gave %s", input, hash)
		}
	}
	for input, cause := range map[string]string{"\n": "empty", "a\nb": "one line", "\xff\xfep\x00": "UTF-8", strings.Repeat("x", 1025): "1024"} {
		s.stdin = strings.NewReader(input)
		s.wantFailure(exitFailure, cause, "passwd")
	}
	if _, stderr := s.run(exitUsage, "passwd", "hunter2"); strings.Contains(stderr, "hunter2") {
		t.Errorf("%q repeats the password", stderr)
	}
}
