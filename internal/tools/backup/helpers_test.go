package backup

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/hub"
	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

const password = "correct horse"

func TestMain(m *testing.M) {
	defaultCost = cost{Passes: 1, MemoryKiB: 64, Lanes: 1}
	m.Run()
}

// rig is a source folder, and a real hub behind a proxy. It is the Observer of its jobs.
type rig struct {
	*testing.T
	hub    *client.Client
	proxy  *testservers.Proxy
	repo   *Repository
	source string
	// onProgress lets a test act in the middle of a file.
	onProgress func(done int64)

	mu   sync.Mutex
	told []string
}

// emptyRig has a hub that takes 64 KiB, so that little data makes many blocks.
func emptyRig(t *testing.T) *rig {
	t.Parallel()
	quiet := slog.New(slog.DiscardHandler)
	store := kit.Must(disk.Open(t.TempDir(), disk.Options{Logger: quiet}))
	t.Cleanup(func() { kit.MustDo(store.Close()) })
	server := httptest.NewServer(hub.New(store, kit.Must(auth.New(auth.Options{}, store)), hub.Options{MaxUploadMegabytes: 1.0 / 16, Logger: quiet}))
	t.Cleanup(server.Close)
	r := &rig{T: t, proxy: testservers.NewProxy(t, server.URL), source: t.TempDir()}
	r.hub = kit.Must(client.New(r.proxy.URL, client.Options{Key: kit.Must(auth.GenerateKey()), NoRetries: true}))
	return r
}

func newRig(t *testing.T) *rig {
	r := emptyRig(t)
	// A fixed secret makes the cuts, and so the sizes that tests expect, the same in every run.
	r.repo = &Repository{hub: r.hub, secret: secret{[]byte("name"), []byte("seal"), 0x3DA3358B4DC173}}
	kit.MustDo(r.repo.putConfig(t.Context(), kit.Must(r.repo.wrap(password)), client.PutOptions{}))
	return r
}

func (r *rig) Failed(path string, err error) { r.Note(path, err.Error()) }

func (r *rig) Progress(done int64) {
	if r.onProgress != nil {
		r.onProgress(done)
	}
}

func (r *rig) Note(path, text string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.told = append(r.told, path+": "+text)
}

func (r *rig) wasTold(part string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(strings.Join(r.told, "\n"), part)
}

func (r *rig) at(name string) string { return filepath.Join(r.source, name) }

func (r *rig) write(name, content string) {
	kit.MustDo(os.MkdirAll(filepath.Dir(r.at(name)), 0o750))
	kit.MustDo(os.WriteFile(r.at(name), []byte(content), 0o640))
}

// settle lets the files' times become old enough to be trusted.
func settle() { time.Sleep(50 * time.Millisecond) }

func (r *rig) backup() Result { return kit.Must(r.repo.Backup(r.Context(), from(r.source), r)) }

func from(paths ...string) Source { return Source{Paths: paths} }

func (r *rig) listing(s Snapshot, within string) string {
	var paths []string
	for file, err := range r.repo.Files(r.Context(), s, within) {
		kit.MustDo(err)
		paths = append(paths, file.Path)
	}
	return strings.Join(paths, " ")
}

func (r *rig) restore(s Snapshot, within string) (string, Restored) {
	dir := filepath.Join(r.TempDir(), "out")
	return dir, kit.Must(r.repo.Restore(r.Context(), s, within, dir, r))
}

// describeTree gives all that a snapshot keeps.
func describeTree(dir string) map[string]string {
	tree := map[string]string{}
	kit.MustDo(filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		kit.MustDo(err)
		text := fmt.Sprint(info.Mode(), " ", info.ModTime().UTC())
		if info.Mode().IsRegular() {
			text += fmt.Sprintf(" %x", sha256.Sum256(kit.Must(os.ReadFile(path))))
		} else if !info.IsDir() {
			text = "to " + kit.Must(os.Readlink(path))
		}
		tree[kit.Must(filepath.Rel(dir, path))] = text
		return nil
	}))
	return tree
}

func (r *rig) restoresAs(s Snapshot, want map[string]string) {
	r.Helper()
	dir, totals := r.restore(s, "")
	if got := describeTree(dir); !maps.Equal(got, want) || totals != (Restored{Files: s.Files, Bytes: s.Bytes}) {
		r.Errorf("restored %+v:\n%.1500v, want\n%.1500v\n%q", totals, got, want, r.told)
	}
}

func (r *rig) names(dir string) (names []string) {
	kit.MustDo(r.repo.list(r.Context(), dir, false, func(file client.FileInfo) { names = append(names, dir+file.Name) }))
	return names
}

func (r *rig) put(name string, data []byte) {
	kit.Must(r.hub.Put(r.Context(), Folder+name, strings.NewReader(string(data)), client.PutOptions{}))
}

func (r *rig) blockOf(s Snapshot, path string) string {
	for e, err := range r.repo.entries(r.Context(), s) {
		if kit.MustDo(err); e.path == path {
			return e.extents[len(e.extents)/2].block.name()
		}
	}
	panic("no such path")
}

func writesTo(dir string) func(*http.Request) bool {
	return func(r *http.Request) bool {
		return r.Method == http.MethodPost && strings.Contains(r.URL.Path, Folder+dir)
	}
}
