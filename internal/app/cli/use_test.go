package cli

import (
	"net/http"
	"os"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestUseSavesTheHubAndTheKey(t *testing.T) {
	s := newShell(t)
	s.store("f")
	hubURL := s.env[envHubURL]
	s.write(map[string]string{"me.key": s.key.Hex()})
	clear(s.env)
	s.wantFailure(exitFailure, "XDG_CONFIG_HOME", "use", "--hub", hubURL)
	s.env["XDG_CONFIG_HOME"] = t.TempDir()
	s.wantFailure(exitUsage, "http://", "use", "--hub", "localhost")
	s.wantFailure(exitFailure, "missing", "use", "--key", "missing")
	s.ok("use", "--hub", hubURL)
	var saved savedDefaults
	s.decode(&saved, "use", "--key", "me.key")
	t.Chdir(t.TempDir())
	s.wantOutput("f", "ls")

	inUTF16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	s.write(map[string]string{saved.File: string(kit.Must(inUTF16.Bytes(kit.Must(os.ReadFile(saved.File)))))})
	s.wantOutput("f", "ls")

	other := s.ok("keygen", "--out", "other.key")
	s.env[envKeyFile] = "other.key"
	s.wantOutput(other, "address")
	s.wantFailure(exitFailure, "private key", "put", saved.KeyFile)
	s.serve(http.NotFoundHandler())
	s.run(exitUnavailable, "ls")
	s.wantFailure(exitOK, envHubURL+" is set", "use")

	s.write(map[string]string{saved.File: "key = 1"})
	s.wantOutput(other, "address")
	delete(s.env, envKeyFile)
	s.wantFailure(exitFailure, "only hub and keyFile", "address")
	s.ok("use", "--forget")
	s.wantFailure(exitUsage, "stowhub use --key", "address")
}
