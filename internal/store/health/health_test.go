package health

import (
	"fmt"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/store/mirror"
)

func TestEachProblemSaysWhatToDo(t *testing.T) {
	const day = 24 * time.Hour
	now := time.Date(2030, 1, 31, 0, 0, 0, 0, time.UTC)
	well := func() Report {
		return Report{
			Folder:       &Folder{FreeBytes: 2 << 30, ReserveBytes: 1 << 20, Scrubs: true, ScrubCycle: day, LastScrub: now.Add(-2 * day)},
			Mirrors:      []mirror.Status{{Name: "m", State: "following"}},
			Certificates: []Certificate{{Front: "HTTPS", NotAfter: now.Add(30 * day)}},
			Errors:       []LoggedError{{Time: now.Add(-day)}},
		}
	}
	for want, harm := range map[string]func(*Report){
		"true The store cannot":               func(r *Report) { r.StoreError = "closed" },
		"true The disk is full":               func(r *Report) { r.Folder.FreeBytes = 1 << 20 },
		"false The disk has only 512 MiB":     func(r *Report) { r.Folder.FreeBytes = 512 << 20 },
		"true Damaged contents":               func(r *Report) { r.Folder.DamagedContents = 1 },
		"true Buckets are closed":             func(r *Report) { r.Folder.HasClosed = true },
		"false Contents that were set aside":  func(r *Report) { r.Folder.Nameless = 1 },
		"false Harmed or replaced":            func(r *Report) { r.Folder.SetAside = 1 },
		"false The scrub is off":              func(r *Report) { r.Folder.Scrubs = false },
		"false No scrub has finished":         func(r *Report) { r.Folder.LastScrub = now.Add(-9 * day) },
		"true The mirror m is down":           func(r *Report) { r.Mirrors[0].State = "down" },
		"false The mirror m is 90 seconds":    func(r *Report) { r.Mirrors[0].LagSeconds = 90 },
		"false Files that the mirror m lacks": func(r *Report) { r.Mirrors[0].Skipped = 1 },
		"true HTTPS has no certificate":       func(r *Report) { r.Certificates[0].NotAfter = time.Time{} },
		"true The certificate of HTTPS":       func(r *Report) { r.Certificates[0].NotAfter = now.Add(-day) },
		"false The certificate of HTTPS":      func(r *Report) { r.Certificates[0].NotAfter = now.Add(day) },
		"false The hub has logged":            func(r *Report) { r.Errors[0].Time = now },
	} {
		r := well()
		harm(&r)
		if r.Assess(now); len(r.Problems) != 1 || r.Problems[0].Advice == "" || !strings.HasPrefix(fmt.Sprint(r.Problems[0].Urgent, " ", r.Problems[0].Summary), want) {
			t.Errorf("want only %q, got %+v", want, r.Problems)
		}
	}
	r := well()
	r.Folder.SetAside, r.Mirrors[0].State = 1, "down"
	if r.Assess(now); !r.Problems[0].Urgent {
		t.Errorf("the urgent one is not first in %+v", r.Problems)
	}
}

func TestTheRecorderKeepsTheLatestErrorsWithoutSecrets(t *testing.T) {
	var r Recorder
	log := slog.New(r.Wrap(slog.NewTextHandler(io.Discard, nil))).With("mirror", "m")
	for i := range 2 * keptErrors {
		log.Error(fmt.Sprint("old ", i))
	}
	for range 3 {
		log.Error("failed", "error", "GET \"https://me:hush@store.test/b?sig=hush\" with hunter2\nhush", "token", "hush")
	}
	log.Warn("only a warning")
	got := r.Errors([]string{"", "hunter2"})
	if want := `mirror: m, error: GET "https://store.test/b" with [redacted]`; len(got) != keptErrors || got[0].Count != 3 || got[0].Detail != want || got[1].Message != "old 39" {
		t.Errorf("the errors are %+v", got)
	}
}
