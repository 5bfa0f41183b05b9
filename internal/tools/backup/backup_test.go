//go:build unix

package backup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

func TestATreeComesBackAsItWas(t *testing.T) {
	r := newRig(t)
	for i := range 300 {
		r.write(fmt.Sprintf("src/%d/file", i), kit.NoiseString(i*7, byte(i)))
	}
	for _, name := range []string{"a/b", "a.b", "a b\n<c>", "\\", "zeros"} {
		r.write(name, strings.Repeat("\x00", 100))
	}
	r.write("large", kit.NoiseString(readBytes+1, 1))
	r.write("exact", kit.NoiseString(readBytes, 2))
	kit.MustDo(errors.Join(os.Symlink("/nowhere", r.at("link")), os.Symlink("a", r.at("to-a")), os.Mkdir(r.at("empty"), 0o700),
		os.Chmod(r.at("empty"), 0o777|os.ModeSticky), os.Chmod(r.at("large"), 0o500), os.Chtimes(r.at("a"), time.Time{}, time.Unix(-1000, 5))))
	want := describeTree(r.source)
	result := r.backup()
	r.restoresAs(result.Snapshot, want)
	if blocks := len(r.names(blocksDir)); result.Files != 307 || blocks > 70 {
		t.Errorf("%d files take %d blocks", result.Files, blocks)
	}

	dir, totals := r.restore(result.Snapshot, "/src/1/")
	if got := describeTree(dir); len(got) != 4 || totals.Files != 1 || got["src/1/file"] != want["src/1/file"] {
		t.Errorf("a part is restored as %v", got)
	}
	if _, err := r.repo.Restore(t.Context(), result.Snapshot, "src/none", dir, r); !errors.Is(err, ErrNoSnapshot) {
		t.Errorf("a missing part gives %v", err)
	}
}

func TestOnlyWhatChangedIsSent(t *testing.T) {
	r := newRig(t)
	image := kit.NoiseString(2<<20, 1)
	r.write("image", image)
	for i := range 200 {
		r.write(fmt.Sprint("small/", i), kit.NoiseString(2000, byte(i)))
	}
	settle()
	first, before := r.backup(), describeTree(r.source)
	if again := r.backup(); again.SentBytes != 0 || first.SentBytes < first.Bytes {
		t.Errorf("sent %d, and then %d", first.SentBytes, again.SentBytes)
	}
	r.write("image", image[:1<<20]+"inserted"+image[1<<20:])
	r.write("copy", image)
	// Only the inode's time tells of this one.
	info := kit.Must(os.Stat(r.at("small/7")))
	r.write("small/7", kit.NoiseString(2000, 255))
	kit.MustDo(errors.Join(os.Chtimes(r.at("small/7"), time.Time{}, info.ModTime()), os.Remove(r.at("small/8"))))
	last := r.backup()
	if last.SentBytes > 200_000 {
		t.Errorf("small changes sent %d bytes", last.SentBytes)
	}
	r.restoresAs(last.Snapshot, describeTree(r.source))
	r.restoresAs(first.Snapshot, before)
}

func TestAnImageKeepsItsHoles(t *testing.T) {
	r := newRig(t)
	file := kit.Must(os.Create(r.at("disk.img")))
	kit.Must(file.WriteAt([]byte(kit.NoiseString(100_000, 1)), 3<<20+17))
	kit.MustDo(errors.Join(file.Truncate(16<<20), file.Close()))
	result := kit.Must(r.repo.Backup(t.Context(), from(file.Name()), r))
	dir, _ := r.restore(result.Snapshot, "")
	taken := kit.Must(os.Stat(filepath.Join(dir, "disk.img"))).Sys().(*syscall.Stat_t).Blocks * 512
	if describeTree(dir)["disk.img"] != describeTree(r.source)["disk.img"] || taken > 120_000 || result.SentBytes > 110_000 {
		t.Errorf("it takes %d bytes after %d were sent: %v", taken, result.SentBytes, describeTree(dir))
	}
}

func TestTheHubSeesNoNameAndNoContent(t *testing.T) {
	r := newRig(t)
	content := kit.NoiseString(1000, 1)
	r.write("telltale", content)
	r.backup()
	for _, name := range r.names("") {
		if stored := name + string(kit.Must(r.repo.get(t.Context(), name))); strings.Contains(stored, "telltale") || strings.Contains(stored, content[:16]) || strings.Contains(stored, r.source) {
			t.Errorf("%s shows what it holds", name)
		}
	}
	if r.repo.idOf([]byte(content)) == kit.Must(newSecret()).idOf([]byte(content)) {
		t.Error("a block's name does not depend on the secret")
	}
}

func TestAnInterruptedBackupSendsNothingTwice(t *testing.T) {
	r := newRig(t)
	r.write("large", kit.NoiseString(1<<20, 1))
	for i := range 100 {
		r.write(fmt.Sprint(i), kit.NoiseString(9000, byte(i)))
	}
	var uploads atomic.Int64
	r.proxy.Set(func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		if writesTo(blocksDir)(request) && uploads.Add(1) > 40 {
			testservers.Drop(w, request, pass)
		}
		pass.ServeHTTP(w, request)
	})
	if _, err := r.repo.Backup(t.Context(), from(r.source), r); !errors.Is(err, client.ErrUnavailable) || len(r.names(snapshotsDir))+len(r.names(locksDir)) > 0 {
		t.Fatalf("got %v, and the hub has %q", err, r.names(""))
	}
	arrived := r.names(blocksDir)
	r.proxy.Set(func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		for _, name := range arrived {
			if writesTo(name)(request) {
				t.Errorf("%s is sent again", name)
			}
		}
		pass.ServeHTTP(w, request)
	})
	r.restoresAs(r.backup().Snapshot, describeTree(r.source))
	if freed := kit.Must(r.repo.Sweep(t.Context(), r)); freed != 0 || len(arrived) < 30 {
		t.Errorf("of the %d blocks that had arrived, %d went unused", len(arrived), freed)
	}
}

func TestWhatCannotBeReadIsNamedAndLeftOut(t *testing.T) {
	r := newRig(t)
	r.write("fine", "x")
	r.write("gone/f", "x")
	kit.MustDo(syscall.Mkfifo(r.at("pipe"), 0o600))
	if os.Geteuid() != 0 {
		kit.MustDo(os.WriteFile(r.at("closed"), nil, 0))
	}
	result := r.backup()
	if !r.wasTold("pipe: skipped") || result.Files != 2 || (os.Geteuid() != 0 && (result.Unread != 1 || !r.wasTold("closed: permission denied"))) {
		t.Errorf("got %+v and %q", result, r.told)
	}
	if _, err := r.repo.Backup(t.Context(), from(r.at("pipe")), r); err == nil {
		t.Error("a pipe is backed up")
	}

	w := kit.Must(r.repo.newWriter(t.Context()))
	for _, size := range []int{10, 2 * readBytes} {
		broken := io.MultiReader(strings.NewReader(kit.NoiseString(size, 1)), iotest.ErrReader(syscall.EIO))
		if _, err := w.readFile(&entry{kind: regular, path: "broken"}, broken, func(int) {}); !errors.As(err, new(readError)) {
			t.Errorf("a failing disk gives %v", err)
		}
	}
	content := kit.NoiseString(readBytes, 2)
	next := entry{kind: regular, path: "next", mode: 0o600}
	small := kit.Must(w.readFile(&next, strings.NewReader(content), func(int) {}))
	kit.MustDo(w.add(next, small))
	dir, totals := r.restore(Snapshot{Manifest: kit.Must(w.finish(nil))}, "")
	if totals.Files != 1 || !bytes.Equal(kit.Must(os.ReadFile(filepath.Join(dir, "next"))), []byte(content)) {
		t.Errorf("the next file is not whole: %+v", totals)
	}
}

func TestAWatchFollowsChangesThroughAnOutage(t *testing.T) {
	for name, interval := range map[string]time.Duration{"": time.Hour, "image": 10 * time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.write("image", "0")
			ctx, stop := context.WithCancel(t.Context())
			results, ended := make(chan Result, 1000), make(chan error)
			watcher := kit.Must(Open(ctx, r.hub, password))
			go func() {
				ended <- watcher.Watch(ctx, from(r.at(name)), interval, r, func(result Result) {
					if !result.Unchanged {
						results <- result
					}
				})
			}()
			reaches := func(bytes int64) {
				for result := range results {
					if result.Bytes == bytes {
						return
					}
				}
			}
			reaches(1)
			r.proxy.Set(testservers.Drop)
			r.write("image", "00")
			kit.Until(func() bool { return r.wasTold("trying again in") })
			r.proxy.Set(nil)
			if reaches(2); name == "" {
				r.write("new/f", "0")
				reaches(3)
				r.write("new/f", "00")
				reaches(4)
			}
			if stop(); !errors.Is(<-ended, context.Canceled) {
				t.Error("a watch ends with another error")
			}
		})
	}
}
