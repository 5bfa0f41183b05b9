package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/config"
)

func TestAStoreIsEncryptedRekeyedAndMadePlainAgain(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"note.txt": "kept", "config.toml": "port = 0\nhost = '127.0.0.1'\nencryption.keyFile = 'first.key'"})
	s.ok("keygen", "--storage", "--out", "first.key")
	s.ok("keygen", "--storage", "--out", "second.key")
	s.ok("put", "--store", "plain", "note.txt")
	s.ok("migrate", "--from", "plain", "--to", "stowhub-data", "--to-encryption-key", "first.key")
	s.wantOutput(s.ok("ls", "-l", "--store", "plain"), "ls", "-l", "--store", "stowhub-data", "--encryption-key", "first.key")
	s.wantFailure(exitDenied, "no encryption key", "ls", "--store", "stowhub-data")
	s.wantFailure(exitDenied, "not encrypted", "check", "--store", "plain", "--encryption-key", "first.key")
	s.wantFailed(nil, "--config", "config.toml")

	s.ok("checkpoint", "monday")
	s.ok("rekey", "--new-key", "second.key")
	for _, command := range []string{"serve", "check", "stats"} {
		s.wantFailure(exitDenied, "key is wrong", command)
	}
	s.wantFailed([]string{"encryption", "store"}, "--config", "config.toml")
	s.ok("check", "--encryption-key", "second.key")
	repair := []string{"check", "--encryption-key", "second.key", "--repair", "--from", "monday"}
	s.wantFailure(exitDenied, "from before a rekey", repair...)
	s.ok("rekey", "--store", "monday", "--encryption-key", "first.key", "--new-key", "second.key")
	s.ok(repair...)

	if _, said := s.run(exitOK, "migrate", "--from", "config.toml", "--from-encryption-key", "second.key", "--to", "back"); !strings.Contains(said, "not encrypted") {
		t.Errorf("a plain copy was made with only %q", said)
	}
	s.wantOutput("kept", "get", "--store", "back", "note.txt", "-")
	s.env[config.EnvEncryptionKeyFile] = "second.key"
	s.wantOutput("kept", "get", "--store", "stowhub-data", "note.txt", "-")
	s.wantFailure(exitUsage, "either side", "migrate", "--from", "back", "--to", "other")
}

func TestRekeyTakesAlongTheMirrorsThatShareTheKeyFile(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"f": "", "config.toml": `port = 0
host = "127.0.0.1"
encryption.keyFile = "old"
mirrors = [
{diskSettings.storageRootDirectory = "shared", encryption.keyFile = "./old"},
{diskSettings.storageRootDirectory = "apart", encryption.keyFile = "own"}]`})
	for _, key := range []string{"old", "new", "own"} {
		s.wantOutput(key, "keygen", "--storage", "--out", key)
	}
	for dir, key := range map[string]string{"stowhub-data": "old", "shared": "old", "apart": "own"} {
		s.ok("put", "--store", dir, "--encryption-key", key, "f")
	}
	s.wantFailure(exitUsage, "the present one", "rekey", "--new-key", "old")
	s.wantFailure(exitUsage, "must be a file", "rekey", "--new-key", os.DevNull)
	s.wantOutput("./stowhub-data now opens only with new\nshared now opens only with new", "rekey", "--new-key", "new")
	s.check(os.Rename("new", "old"))
	s.wantFailed(nil, "--config", "config.toml")
	s.ok("rekey", "--store", "apart", "--encryption-key", "own", "--new-key", "old")
	s.wantFailed([]string{"encryption"}, "--config", "config.toml")
}

func TestABadStorageKeyCreatesNoStoreAndIsNeverShown(t *testing.T) {
	s := newShell(t)
	key := strings.Repeat("k+", 21) + "Q="
	s.write(map[string]string{"f": "", "short": key[4:], "empty": ""})
	for file, want := range map[string]string{
		"missing": "no such file", "short": "32 random bytes", "empty": "32 random bytes", s.env[envKeyFile]: "32 random bytes", key: "not the key itself", key[:43]: "not the key itself",
	} {
		if _, said := s.run(exitFailure, "put", "--store", "data", "--encryption-key", file, "f"); !strings.Contains(said, want) || strings.Contains(said, key[4:43]) {
			t.Errorf("%s: got %q, want %q", file, said, want)
		}
	}
	s.wantFailure(exitUsage, "is empty", "put", "--store", "data", "--encryption-key", "", "f")
	s.wantFailure(exitUsage, "is empty", "migrate", "--from", "a", "--to", "data", "--to-encryption-key", "")
	s.wantFailure(exitUsage, "needs --store", "put", "--encryption-key", "short", "f")
	s.wantFailure(exitUsage, "present key", "rekey", "--store", "data", "--new-key", "short")
	if _, err := os.Stat("data"); err == nil {
		t.Error("a store was made")
	}
}
