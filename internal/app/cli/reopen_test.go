package cli

import (
	"os"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
)

func TestReopenTakesADecisionForEachBucket(t *testing.T) {
	const first, second = "1BoatSLRHtKNngkdXEeobR76b53LETtpyT", "1Nw25PemCRv24UQAcZdaj4uD11nkTCWRTE"
	s := newShell(t)
	s.write(map[string]string{"f": "x"})
	for _, address := range []string{first, second} {
		s.ok("put", "--store", "stowhub-data", "--address", address, "f")
	}
	s.wantFailure(exitFailure, "is not closed", "reopen", "--locked", first)
	for _, side := range []string{"journal", "witness"} {
		s.check(os.Remove("stowhub-data/" + side + "/roster"))
	}
	if stdout, _ := s.run(exitProblems, "check", "--repair"); strings.Count(stdout, "closed   1") != 2 {
		t.Errorf("the repair says:\n%s", stdout)
	}
	s.wantFailure(exitUsage, "give one of", "reopen", first)
	s.wantFailure(exitUsage, "or give --all", "reopen", "--locked")
	s.wantFailure(exitUsage, `""`, "reopen", "--locked", "")
	s.ok("reopen", "--locked", first)
	s.run(exitProblems, "check")
	s.wantOutput(second+" is open, as recorded", "reopen", "--as-recorded", "--all")
	s.ok("check")
	s.inStore("stowhub-data", func(store *disk.Driver) {
		for address, want := range map[string]bool{first: true, second: false} {
			if private, _, err := auth.IsPrivate(t.Context(), store, drivers.Path{Bucket: address, Name: "f"}); private != want || err != nil {
				t.Errorf("the file of %s is private: %v, %v", address, private, err)
			}
		}
	})
}
