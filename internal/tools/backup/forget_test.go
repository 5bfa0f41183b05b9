package backup

import (
	"cmp"
	"errors"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func TestKeepRules(t *testing.T) {
	var all []Snapshot
	for i, at := range []string{"2025-12-31 10", "2026-01-01 09", "2026-01-01 10", "2026-01-05 10", "2026-02-01 10", "2026-02-01 10"} {
		all = append(all, Snapshot{ID: string(rune('a' + i)), Time: kit.Must(time.Parse("2006-01-02 15", at))})
	}
	newest := all[5].Time
	all = append(all, Snapshot{ID: "other", Path: "/other", Time: newest}, Snapshot{ID: "partial", Unread: 1, Time: newest})
	partial := []Snapshot{{ID: "whole"}, {ID: "old", Unread: 1}, {ID: "new", Unread: 1}}
	if got := (Keep{Last: 1}).Expired(partial, newest, new(rig)); len(got) != 1 || got[0].ID != "old" {
		t.Errorf("of snapshots that lack files, %+v go", got)
	}
	for keep, want := range map[Keep]string{
		{Last: 1}: "abcde", {Last: 9}: "", {Hourly: 4}: "ae", {Daily: 3}: "abe", {Weekly: 9}: "abe", {Monthly: 2}: "abce", {Last: 2, Yearly: 2}: "bcd",
	} {
		got := ""
		for _, s := range keep.Expired(all, newest, new(rig)) {
			got += s.ID
		}
		if got != want {
			t.Errorf("%+v lets %q go, want %q", keep, got, want)
		}
	}
}

func TestKeepRulesSpareWhatMayBeTheLastGoodCopy(t *testing.T) {
	now, a, b := time.Unix(1_800_000_000, 0), []string{"/a"}, []string{"/b"}
	for want, all := range map[string][]Snapshot{
		"empty1":  {{ID: "full"}, {ID: "empty1", Empty: a}, {ID: "empty2", Empty: a}},
		"old gap": {{ID: "old"}, {ID: "gap", Empty: a}, {ID: "full"}},
		"neither": {{ID: "neither", Empty: append(a, b...)}, {ID: "has-b", Empty: a}, {ID: "has-a", Empty: b}},
		"torn1":   {{ID: "whole"}, {ID: "torn1", Changed: 1}, {ID: "torn2", Changed: 1}, {ID: "lacking", Changed: 1, Unread: 1}},
		"past":    {{ID: "past"}, {ID: "newest", Time: now}, {ID: "future", Time: now.AddDate(1, 0, 0)}},
		"exact1": {
			{ID: "blurred1", Path: "B\ufffdr", format1: true}, {ID: "blurred2", Path: "B\ufffdr", format1: true},
			{ID: "exact1", Path: "B\ufffdr"}, {ID: "exact2", Path: "B\ufffdr"}, {ID: "ä", Path: "B\xe4r"}, {ID: "ö", Path: "B\xf6r"},
		},
	} {
		var got []string
		for i := range all {
			all[i].Time = cmp.Or(all[i].Time, time.Unix(int64(i), 0))
		}
		for _, s := range (Keep{Last: 1}).Expired(all, now, new(rig)) {
			got = append(got, s.ID)
		}
		kit.Equal(t, strings.Join(got, " "), want)
	}
}

func TestASweepFreesOnlyWhatNoSnapshotNeeds(t *testing.T) {
	r := newRig(t)
	r.write("kept", kit.NoiseString(readBytes, 1))
	r.write("changed", kit.NoiseString(readBytes, 2))
	old := r.backup().Snapshot
	r.write("changed", "x")
	current := r.backup().Snapshot

	r.put(snapshotsDir+old.ID, kit.Must(r.repo.get(t.Context(), snapshotsDir+current.ID)))
	r.repo = kit.Must(Open(t.Context(), r.hub, password))
	if _, err := r.repo.Sweep(t.Context(), r); !IsDamage(err) || !strings.Contains(err.Error(), "another config file") {
		t.Errorf("beside a damaged snapshot, a sweep gives %v", err)
	}
	if _, err := Find(kit.Must(r.repo.Snapshots(t.Context())), "latest"); !IsDamage(err) {
		t.Errorf("beside a damaged snapshot, latest gives %v", err)
	}
	kit.MustDo(r.repo.Forget(t.Context(), old))
	r.proxy.Set(func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		if strings.HasSuffix(request.URL.Path, blockID(current.Manifest[0]).name()) {
			testservers.Drop(w, request, pass)
		}
		pass.ServeHTTP(w, request)
	})
	if freed, err := r.repo.Sweep(t.Context(), r); err == nil || freed > 0 {
		t.Errorf("with a manifest cut off, a sweep frees %d: %v", freed, err)
	}
	r.proxy.Set(nil)
	freed := kit.Must(r.repo.Sweep(t.Context(), r))
	if needed := kit.Must(r.repo.Verify(t.Context(), []Snapshot{current}, r)).Blocks; freed < 10 || len(r.names(blocksDir)) != needed {
		t.Errorf("freed %d, which leaves %d for the %d needed", freed, len(r.names(blocksDir)), needed)
	}
	r.restoresAs(current, describeTree(r.source))
}

// holdUp runs job until its first request that matches. finish lets it go on, and returns its error.
func (r *rig) holdUp(matches func(*http.Request) bool, job func(*Repository) error) (finish func() error) {
	reached, released, ended := make(chan bool), make(chan bool), make(chan error)
	r.proxy.Once(matches, func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		reached <- true
		<-released
		pass.ServeHTTP(w, request)
	})
	go func() { ended <- job(kit.Must(Open(r.Context(), r.hub, password))) }()
	<-reached
	return func() error { close(released); return <-ended }
}

func (r *rig) backupJob(repo *Repository) error {
	_, err := repo.Backup(r.Context(), from(r.source), r)
	return err
}

func (r *rig) sweepJob(repo *Repository) error {
	_, err := repo.Sweep(r.Context(), r)
	return err
}

func TestASweepAndABackupWaitForEachOther(t *testing.T) {
	for _, backupFirst := range []bool{true, false} {
		t.Run("", func(t *testing.T) {
			r := newRig(t)
			r.write("f", "the next backup counts on this block")
			kit.MustDo(r.repo.Forget(t.Context(), r.backup().Snapshot))
			block := r.names(blocksDir)[0]
			first, second, point := r.backupJob, r.sweepJob, writesTo(snapshotsDir)
			if !backupFirst {
				first, second, point = second, first, func(request *http.Request) bool { return strings.HasSuffix(request.URL.Path, block) }
			}
			finish, ended := r.holdUp(point, first), make(chan error)
			go func() { ended <- second(r.repo) }()
			kit.Until(func() bool { return r.wasTold("waiting for") })
			kit.MustDo(errors.Join(finish(), <-ended))
			r.restoresAs(kit.Must(r.repo.Snapshots(t.Context()))[0], describeTree(r.source))
		})
	}
}

var backupLockTime = regexp.MustCompile(`(backup-[0-9a-f]{12}"[^}]*"lastModifiedDate":)\d+`)

func TestABackupThatOutsleptItsLockLeavesNoSnapshot(t *testing.T) {
	r := newRig(t)
	r.write("f", "x")
	finish := r.holdUp(writesTo(snapshotsDir), r.backupJob)
	r.proxy.Set(func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		if !strings.HasPrefix(request.URL.Path, "/list-files/") {
			pass.ServeHTTP(w, request)
			return
		}
		reply := httptest.NewRecorder()
		pass.ServeHTTP(reply, request)
		_, _ = w.Write(backupLockTime.ReplaceAll(reply.Body.Bytes(), []byte("${1}1000")))
	})
	freed := kit.Must(r.repo.Sweep(t.Context(), r))
	if err := finish(); freed != 2 || !errors.Is(err, errLockLost) || len(r.names(snapshotsDir)) > 0 {
		t.Errorf("%d freed; the backup gives %v and leaves %q", freed, err, r.names(""))
	}
}
