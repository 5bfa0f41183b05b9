package passhash_test

import (
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/base/passhash"
)

// The Argon2id hash of "password" from the reference implementation's tests.
const reference = "$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4"

func TestMatches(t *testing.T) {
	made, err := passhash.New("password", passhash.DefaultCost)
	if err != nil {
		t.Fatal(err)
	}
	for hash, want := range map[string]passhash.Cost{reference: {MemoryKiB: 256, Passes: 2, Lanes: 1}, made: passhash.DefaultCost} {
		if cost, err := passhash.CostOf(hash); err != nil || cost != want {
			t.Errorf("%s costs %+v, %v", hash, cost, err)
		}
		if !passhash.Matches("password", hash) || passhash.Matches("Password", hash) {
			t.Errorf("%s must match only its own password", hash)
		}
	}
}

func TestCostOfRefusesWhatWouldPanicOrMatchAnything(t *testing.T) {
	for _, change := range [][2]string{
		{"argon2id", "argon2i"}, {"v=19", "v=16"}, {"t=2", "t=0"}, {"p=1", "p=0"}, {"m=256", "m=65537"}, {"t=2", "t=11"},
		{reference[strings.LastIndex(reference, "$"):], "$"},
	} {
		if _, err := passhash.CostOf(strings.Replace(reference, change[0], change[1], 1)); err == nil {
			t.Errorf("a hash with %s was accepted", change[1])
		}
	}
}
