package mirror

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/store/records"
	"github.com/stowhub/stowhub/internal/store/transfer"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestEveryKindOfChangeArrives(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("before", "old", "doomed", "moved")
	p.start()
	p.catchesUpWith(3)

	p.write("after", "new", "old")
	kit.MustDo(errors.Join(p.primary.Delete(t.Context(), at("doomed")), p.primary.Rename(t.Context(), at("moved"), "there")))
	kit.Must(p.primary.Write(t.Context(), at("kept"), strings.NewReader("x"), drivers.WriteOptions{Permanent: true}))
	p.catchesUpWith(4)

	kit.MustDo(p.primary.Purge(t.Context(), at("kept")))
	p.write("no longer permanent", "kept")
	p.settle()
	p.holds(p.contents(p.primary))
}

func TestAnOutageOrARestartResendsOnlyWhatDiffers(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("1", "a", "b", "c")
	p.start()
	p.catchesUpWith(3)

	p.far.cut.Store(true)
	for i := range 5 {
		p.write(fmt.Sprint("2", i), "a")
	}
	kit.Until(func() bool { return p.Status().State == down })
	if s := p.Status(); s.Pending != 5 || s.LagSeconds <= 0 || s.InSync() {
		t.Errorf("while it is down: %+v", s)
	}
	p.far.cut.Store(false)
	p.catchesUpWith(1)

	p.stop()
	p.write("3", "b")
	kit.MustDo(errors.Join(p.primary.Delete(t.Context(), at("c")), p.primary.Close()))
	p.primary = openFolder(t, p.dir, disk.Options{})
	if s := kit.Must(SavedStatus(t.Context(), p.primary, "m")); s.Pending != 2 || s.Error != "the hub is stopped" {
		t.Errorf("saved: %+v", s)
	}
	p.start()
	p.catchesUpWith(1)
}

func TestFallingOutOfTheLogStartsARescan(t *testing.T) {
	p := newPair(t, disk.Options{KeptChanges: 8})
	p.write("1", "same", "changed", "doomed")
	p.start()
	p.catchesUpWith(3)
	p.stop()
	position := p.Status().Position
	p.write("2", "changed")
	kit.MustDo(p.primary.Delete(t.Context(), at("doomed")))
	for i, err := 0, error(nil); !errors.Is(err, drivers.ErrChangesGone); i++ {
		p.write(fmt.Sprint(i), "busy")
		_, err = p.primary.Changes(t.Context(), position, 1)
	}
	p.start()
	p.catchesUpWith(2)
}

func (p *pair) rescanNow() {
	restarted := time.Now()
	p.rescan = time.Millisecond
	p.start()
	kit.Until(func() bool { return p.Status().RescannedAt.After(restarted) })
	p.rescan = time.Hour
}

func TestARescanRepairsDriftAndKeepsWhatMayBeTheLastCopy(t *testing.T) {
	p := newPair(t, disk.Options{KeptChanges: 8})
	p.write("right", "older", "newer", "removed", "sound")
	p.start()
	p.catchesUpWith(4)
	p.stop()
	kit.Must(p.far.DriverModel.Write(t.Context(), at("older"), strings.NewReader("wrong"), drivers.WriteOptions{OriginTime: time.Unix(1, 0)}))
	p.put(p.far.DriverModel, at("newer"), "changed there")
	p.put(p.far.DriverModel, at("stray"), "x")
	kit.MustDo(p.far.Delete(t.Context(), at("removed")))
	want, there := p.contents(p.primary), p.contents(p.far)
	want["newer"], want["stray"] = there["newer"], there["stray"]
	p.rescanNow()
	p.stop()
	if p.holds(want); p.Status().Kept != 2 || p.Status().InSync() {
		t.Errorf("got %+v", p.Status())
	}

	// Falling out of the log is no licence to delete them either.
	for i := range 20 {
		p.write(fmt.Sprint(i), "busy")
	}
	p.rescanNow()
	p.stop()
	want["busy"] = p.contents(p.primary)["busy"]
	p.holds(want)

	plan := kit.Must(PlanAdoption(t.Context(), p.primary, p.far))
	if kit.MustDo(plan.Apply(t.Context(), p.far)); plan.Doomed != 1 || plan.Replaced != 1 {
		t.Errorf("the plan is %+v", plan)
	}
	p.start()
	kit.Until(func() bool { return p.Status().InSync() })
	p.holds(p.contents(p.primary))
}

// loseLastRun destroys every record of what the primary did since it was opened, and repairs it.
func (p *pair) loseLastRun() {
	kit.MustDo(errors.Join(p.primary.Close(), os.RemoveAll(filepath.Join(p.dir, "index"))))
	for _, side := range []string{"journal", "witness"} {
		kit.MustDo(os.Remove(slices.Max(kit.Must(filepath.Glob(filepath.Join(p.dir, side, "*.seg"))))))
	}
	kit.Must(disk.Check(p.Context(), p.dir, disk.CheckOptions{Repair: true}))
	p.primary = openFolder(p.T, p.dir, disk.Options{})
}

func (p *pair) restartPrimary() {
	p.stop()
	kit.MustDo(p.primary.Close())
	p.primary = openFolder(p.T, p.dir, disk.Options{})
}

func TestAPrimaryGetsBackWhatARepairLost(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("old", "overwritten", "untouched", "deleted later")
	p.start()
	p.catchesUpWith(3)
	p.restartPrimary()
	p.start()
	p.setPrivate(`"secret"`)
	p.write("new", "overwritten", "secret", "rewritten later")
	p.settle()
	p.stop()
	want := p.contents(p.primary)
	p.loseLastRun()
	if lost := p.contents(p.primary); lost["secret"] != "" || !strings.HasPrefix(lost["overwritten"], "old") {
		t.Fatalf("nothing was lost: %q", lost)
	}
	kit.MustDo(errors.Join(p.primary.Reopen(), p.primary.Delete(t.Context(), at("deleted later"))))
	p.write("newest", "rewritten later")
	want["rewritten later"] = p.contents(p.primary)["rewritten later"]
	delete(want, "deleted later")

	p.start()
	kit.Until(func() bool { return p.Status().InSync() })
	p.settle()
	got := p.contents(p.primary)
	p.holds(got)
	maps.DeleteFunc(got, func(name, facts string) bool {
		return strings.HasPrefix(name, "replaced-") && strings.HasPrefix(facts, "old")
	})
	if !maps.Equal(got, want) || kit.Must(p.primary.Usage(t.Context(), disk.LostBucket)).Files != 1 {
		t.Errorf("the primary has\n%q, want\n%q", got, want)
	}

	// The loss is made good once: a later stray does not come over.
	p.stop()
	p.put(p.far.DriverModel, at("stray"), "x")
	if p.rescanNow(); p.Status().Kept != 1 || p.contents(p.primary)["stray"] != "" {
		t.Errorf("got %+v", p.Status())
	}
}

func TestALossDoesNotBringBackAFileWhoseDeleteWasPending(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("x", "deleted")
	p.start()
	p.catchesUpWith(1)
	p.stop()
	kit.MustDo(p.primary.Delete(t.Context(), at("deleted")))
	p.restartPrimary()
	p.write("x", "lost")
	p.loseLastRun()
	if p.rescanNow(); p.Status().Kept != 1 || len(p.contents(p.primary)) != 0 {
		t.Errorf("got %+v, and the primary has %q", p.Status(), p.contents(p.primary))
	}
}

func TestClosedBucketsAreRestoredAndStayClosed(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.start()
	p.settle()
	p.restartPrimary()
	p.start()
	p.setPrivate(`"secret"`)
	p.write("x", "secret")
	p.settle()
	p.stop()
	want := p.contents(p.primary)
	p.loseLastRun()
	p.rescanNow()
	if _, _, err := auth.IsPrivate(t.Context(), p.primary, at("secret")); !errors.Is(err, drivers.ErrUnavailable) {
		t.Errorf("the bucket's record gives %v", err)
	}
	if kit.MustDo(p.primary.Reopen()); !maps.Equal(p.contents(p.primary), want) {
		t.Errorf("the primary has %q", p.contents(p.primary))
	}
	p.holds(want)
}

func TestAMarkMadeAfterALossDoesNotReplaceTheLostOne(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.start()
	p.settle()
	p.restartPrimary()
	p.start()
	p.setPrivate(`"lost/"`)
	p.put(p.primary, records.CutoffPath(address), "200")
	p.settle()
	p.stop()
	p.loseLastRun()
	kit.MustDo(p.primary.Reopen())
	p.setPrivate(`"later/"`)
	p.put(p.primary, records.CutoffPath(address), "100")
	p.start()
	kit.Until(func() bool { return p.Status().InSync() })
	p.settle()
	got := p.contents(p.primary)
	if p.holds(got); !strings.Contains(got[auth.AccountPath(address).Name], `["later/","lost/"]`) || !strings.HasPrefix(got["authTimestamp"], "200") {
		t.Errorf("both sides have %q", got)
	}
}

func TestAMirrorOfAnotherCopyOfTheFolderIsLeftAlone(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.start()
	p.settle()
	p.restartPrimary()
	twin := filepath.Join(t.TempDir(), "twin")
	kit.Must(disk.Checkpoint(t.Context(), p.dir, twin, nil))
	first := p.primary
	p.write("first", "f")
	p.start()
	p.catchesUpWith(1)
	p.stop()
	// The twin gets as far, and saves as much under the same name.
	p.primary = openFolder(t, twin, disk.Options{})
	p.write("second", "g")
	kit.MustDo(p.primary.SetNote(t.Context(), statusNote(p.name), kit.Must(first.Note(t.Context(), statusNote(p.name)))))
	p.start()
	p.awaitRefusal(errAhead)
	p.holds(p.contents(first))
}

func TestRacingWritersAndRescansEndInOneState(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.rescan = time.Millisecond
	p.start()
	var writers sync.WaitGroup
	for seed := range uint64(4) {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(seed, 0))
			for i := range 300 {
				if name := fmt.Sprint(random.IntN(5)); random.IntN(3) > 0 {
					p.write(fmt.Sprint(seed, i), name)
				} else if err := p.primary.Delete(t.Context(), at(name)); !errors.Is(err, drivers.ErrNotFound) {
					kit.MustDo(err)
				}
			}
		})
	}
	writers.Wait()
	p.settle()
	p.holds(p.contents(p.primary))
}

func TestOneUnfitFileHoldsUpNoOther(t *testing.T) {
	for _, refusal := range []error{drivers.ErrTooLarge, drivers.ErrUnavailable} {
		t.Run(refusal.Error(), func(t *testing.T) {
			p := newPair(t, disk.Options{})
			p.far.beforeWrite = func(path drivers.Path) error {
				return map[string]error{"unfit": refusal, "unfit too": refusal}[path.Name]
			}
			p.far.undeletable = at("gone")
			p.start()
			p.settle()
			p.stop()
			p.write("x", "unfit", "gone", "fit")
			kit.MustDo(p.primary.Delete(t.Context(), at("gone")))
			p.start()
			p.settle()
			// A file counts once, and no longer when it is deleted.
			p.write("y", "unfit", "unfit too")
			p.settle()
			kit.MustDo(p.primary.Delete(t.Context(), at("unfit too")))
			p.settle()
			want := p.contents(p.primary)
			delete(want, "unfit")
			p.holds(want)
			if s := p.Status(); s.InSync() || s.Skipped != 1 || !strings.Contains(s.LastSkipped, "/unfit") {
				t.Errorf("got %+v", s)
			}

			p.stop()
			p.far.beforeWrite = func(drivers.Path) error { return nil }
			p.start()
			kit.Until(func() bool { return p.Status().InSync() })
			p.holds(p.contents(p.primary))
		})
	}
}

func TestNeitherAMarkNorTheDeleteOfASecretIsSkipped(t *testing.T) {
	for _, refused := range []drivers.Path{auth.AccountPath(address), at("secret")} {
		t.Run(refused.Name, func(t *testing.T) {
			p := newPair(t, disk.Options{})
			p.setPrivate(`"secret"`)
			p.write("x", "secret")
			p.start()
			p.settle()
			p.stop()
			p.far.beforeWrite = func(path drivers.Path) error { return map[drivers.Path]error{refused: drivers.ErrUnavailable}[path] }
			p.far.undeletable, p.far.deleteError = refused, drivers.ErrBadPath
			kit.MustDo(p.primary.Delete(t.Context(), at("secret")))
			p.setPrivate("")
			p.start()
			kit.Until(func() bool { return strings.HasPrefix(p.Status().Error, refused.String()) })
			if private, _, err := auth.IsPrivate(t.Context(), p.far, at("secret")); !private || err != nil || p.Status().Skipped != 0 {
				t.Errorf("private is %v, %v, with %+v", private, err, p.Status())
			}
		})
	}
}

func TestNoOtherPrimaryWipesAMirror(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("1", "early")
	kit.MustDo(p.primary.Close())
	backup := t.TempDir()
	kit.MustDo(os.CopyFS(backup, os.DirFS(p.dir)))
	first := openFolder(t, p.dir, disk.Options{})
	p.primary = first
	p.write("2", "late")
	p.start()
	p.catchesUpWith(2)
	p.stop()
	mirrored := p.contents(first)

	empty, restored := openFolder(t, t.TempDir(), disk.Options{}), openFolder(t, backup, disk.Options{})
	for primary, refusal := range map[*disk.Driver]error{empty: errOtherPrimary, restored: errAhead} {
		p.primary = primary
		p.start()
		p.awaitRefusal(refusal)
		p.holds(mirrored)
	}

	if !kit.Must(Promote(t.Context(), p.far)) || kit.Must(Promote(t.Context(), p.far)) {
		t.Error("a mirror is promoted once")
	}
	p.primary = first
	p.start()
	p.awaitRefusal(errNotAMirror)
	p.holds(mirrored)

	p.put(empty, auth.AccountPath(address), "{}")
	if err := kit.Must(PlanAdoption(t.Context(), empty, p.far)).Apply(t.Context(), p.far); !errors.Is(err, errBarePrimary) {
		t.Errorf("an empty primary adopts: %v", err)
	}
	p.primary = restored
	plan := kit.Must(PlanAdoption(t.Context(), restored, p.far))
	if kit.MustDo(plan.Apply(t.Context(), p.far)); plan.Files != 2 || plan.Doomed != 1 {
		t.Errorf("the plan is %+v", plan)
	}
	p.start()
	p.catchesUpWith(0)
}

func TestARunningPrimaryLeavesAPromotedMirrorAlone(t *testing.T) {
	for _, busy := range []bool{true, false} {
		t.Run("", func(t *testing.T) {
			p := newPair(t, disk.Options{})
			p.write("old", "f")
			p.start()
			p.catchesUpWith(1)
			kit.Must(Promote(t.Context(), p.far))
			time.Sleep(p.opts.saveInterval)
			want := p.contents(p.far)
			if busy {
				p.write("late", "f")
			}
			p.awaitRefusal(errNotAMirror)
			p.holds(want)
		})
	}
}

func TestARenamedMirrorGoesOnAndAVanishedOneStops(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.write("x", "f")
	p.start()
	p.catchesUpWith(1)
	p.stop()
	p.name = "renamed"
	p.start()
	p.catchesUpWith(0)
	p.stop()
	p.far.DriverModel = openFolder(t, t.TempDir(), disk.Options{})
	p.start()
	p.awaitRefusal(errVanished)
	p.holds(nil)
}

func TestOpeningOrClosingAMirrorMovesThePrivateFiles(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.setPrivate(`"secret"`)
	p.write("x", "secret")
	for _, public := range []bool{false, true, false} {
		p.exposure.Addresses = public
		p.start()
		p.settle()
		if p.stop(); (p.contents(p.far)["secret"] == "") != public || p.Status().Public != public {
			t.Errorf("public %v: the mirror has %q", public, p.contents(p.far))
		}
	}
}

func TestDamageIsRestoredFromTheMirror(t *testing.T) {
	p := newPair(t, disk.Options{ScrubBytesPerSecond: 1e9, ScrubInterval: 10 * time.Millisecond})
	content := make([]byte, 200_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	p.write(string(content), "a", "twin")
	p.start()
	p.catchesUpWith(2)
	p.stop()
	want := p.contents(p.primary)
	kit.MustDo(os.Truncate(kit.Must(filepath.Glob(filepath.Join(p.dir, "content", "*", "*")))[0], 1000))
	kit.Until(func() bool { return p.primary.DamagedContents() == 1 })
	p.rescan = time.Millisecond
	p.start()
	kit.Until(func() bool { return p.primary.DamagedContents() == 0 })
	if !maps.Equal(p.contents(p.primary), want) {
		t.Error("the files are not as they were")
	}
	p.holds(want)
}

func (p *pair) setPrivate(prefixes string) {
	p.put(p.primary, auth.AccountPath(address), `{"private": [`+prefixes+`]}`)
}

func TestPrivateFilesStayOffAPublicMirror(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.exposure = transfer.Exposure{Addresses: true, Everything: true}
	p.far.beforeWrite = func(path drivers.Path) error {
		if strings.Contains(path.Name, "secret") {
			t.Errorf("%s was sent", path)
		}
		return nil
	}
	has := func(want ...string) {
		t.Helper()
		p.settle()
		got := p.contents(p.far.DriverModel)
		delete(got, auth.AccountPath(address).Name)
		if names := slices.Sorted(maps.Keys(got)); !slices.Equal(names, want) {
			t.Errorf("the mirror has %q, want %q", names, want)
		}
	}
	p.setPrivate(`"secret/"`)
	p.write("x", "secret/early", "later/f", "open")
	p.put(p.primary, drivers.Path{Bucket: drivers.LiNaPrefix + "default", Name: "secret"}, "x")
	p.put(p.primary, drivers.Path{Bucket: drivers.StateBucket, Name: "secret-key"}, "x")
	p.put(p.primary, drivers.Path{Bucket: disk.LostBucket, Name: "secret"}, "x")
	p.start()
	has("later/f", "open")
	p.write("x", "secret/late")
	p.setPrivate(`"later/", "secret/"`)
	has("open")
	p.setPrivate(`"secret/"`)
	has("later/f", "open")
}

func TestAMirrorLearnsThatAFileIsPrivateBeforeItHasTheFile(t *testing.T) {
	p := newPair(t, disk.Options{})
	p.far.beforeWrite = func(path drivers.Path) error {
		if private, _, err := auth.IsPrivate(t.Context(), p.far, path); path.Bucket == address && !private {
			t.Errorf("%s arrives as a public file: %v", path, err)
		}
		return nil
	}
	p.setPrivate(`"a"`)
	p.write("x", "a")
	p.start()
	p.settle()
	p.setPrivate(`"a", "b"`)
	p.write("x", "b")
	p.settle()
	p.holds(p.contents(p.primary))
}
