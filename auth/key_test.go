package auth

import (
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestKeys(t *testing.T) {
	const address = "1BgGZ9tcN4rm9KBzDn7KprQz87SZ26SAMH" // Bitcoin's, for the key 1
	one := strings.Repeat("0", 63) + "1"
	for _, text := range []string{one, one + "01"} {
		key, err := ParsePrivateKey(text)
		kit.Check(t, err)
		if key.Address() != address || key.Hex() != one {
			t.Errorf("%s gave %s at %s", text, key.Hex(), key.Address())
		}
	}
	for _, bad := range []string{"", one[1:], one + "02", strings.Repeat("0", 64), strings.Repeat("f", 64), strings.Repeat("z", 64)} {
		if _, err := ParsePrivateKey(bad); err == nil || (bad != "" && strings.Contains(err.Error(), bad)) {
			t.Errorf("%q gave %v", bad, err)
		}
	}
	kit.Check(t, CheckAddress(address))
	for _, bad := range []string{"", address[:33] + "J", address + "-auth", "3J98t1WpEZ73CNmQviecrnyiWrnqRhWNLy", "1"} {
		if CheckAddress(bad) == nil {
			t.Errorf("%q passed as an address", bad)
		}
	}
}
