package backup

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// loadFixture returns its only snapshot.
func (r *rig) loadFixture(name string) Snapshot {
	fixture := filepath.Join("testdata", name)
	for name := range describeTree(fixture) {
		if data, err := os.ReadFile(filepath.Join(fixture, name)); err == nil {
			r.put(filepath.ToSlash(name), data)
		}
	}
	r.repo = kit.Must(Open(r.Context(), r.hub, password))
	return kit.Must(Find(kit.Must(r.repo.Snapshots(r.Context())), "latest"))
}

func (r *rig) storedFormat() int { return kit.Must(r.repo.getConfig(r.Context())).Version }

func (r *rig) wantFormat1Files(s Snapshot) {
	dir, totals := r.restore(s, "")
	for name, want := range map[string]string{"notes/a.txt": "hello\n", "link": "hello\n", "empty": "", "sparse": strings.Repeat("\x00", 3<<20) + "end"} {
		path := filepath.Join(dir, name)
		if info := kit.Must(os.Stat(path)); string(kit.Must(os.ReadFile(path))) != want || info.Mode() != 0o640 || info.ModTime().Unix() != 1_700_000_000 {
			r.Errorf("%s has %d bytes, %v and %v", name, info.Size(), info.Mode(), info.ModTime())
		}
	}
	kit.Equal(r, totals.Files, 3)
	kit.Equal(r, kit.Must(r.repo.Restore(r.Context(), s, "", dir, r)), Restored{Present: 3})
	kit.MustDo(os.WriteFile(filepath.Join(dir, "notes/a.txt"), []byte("HELLO\n"), 0o600))
	kit.Equal(r, kit.Must(r.repo.Restore(r.Context(), s, "", dir, r)), Restored{Present: 2, Failed: 1})
}

func TestFormat1IsReadAndStaysUntilABackup(t *testing.T) {
	r := emptyRig(t)
	old := r.loadFixture("format-1")
	r.wantFormat1Files(old)
	kit.Equal(t, r.listing(old, ""), "empty link notes notes/a.txt sparse")
	kit.Equal(t, kit.Must(r.repo.Sweep(t.Context(), r)), 0)
	kit.MustDo(r.repo.ChangePassword(t.Context(), password))
	kit.Equal(t, r.storedFormat(), 1)

	openedBefore := kit.Must(Open(t.Context(), r.hub, password))
	r.write("f", "x")
	r.proxy.Once(writesTo(blocksDir), func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
		kit.Equal(t, r.storedFormat(), 2)
		pass.ServeHTTP(w, request)
	})
	current := r.backup().Snapshot
	kit.Equal(t, r.wasTold("now have format 2"), true)
	kit.MustDo(openedBefore.ChangePassword(t.Context(), password))
	kit.Equal(t, r.storedFormat(), 2)

	kit.Equal(t, kit.Must(r.repo.Sweep(t.Context(), r)), 0)
	kit.Equal(t, kit.Must(r.repo.Verify(t.Context(), []Snapshot{old, current}, r)), Verified{Snapshots: 2, Blocks: 5})
	r.wantFormat1Files(old)
	kit.MustDo(r.repo.Forget(t.Context(), old))
	kit.Equal(t, kit.Must(r.repo.Sweep(t.Context(), r)), 3)
	r.restoresAs(current, describeTree(r.source))
}

func TestRaisingTheFormatUndoesNoChangeOfPassword(t *testing.T) {
	r := emptyRig(t)
	r.loadFixture("format-1")
	other := kit.Must(Open(t.Context(), r.hub, password))
	r.proxy.Once(func(request *http.Request) bool {
		return writesTo(configName)(request) && request.Header.Get("If-Match") != ""
	},
		func(w http.ResponseWriter, request *http.Request, pass http.Handler) {
			kit.MustDo(other.ChangePassword(t.Context(), "new"))
			pass.ServeHTTP(w, request)
		})
	_, err := r.repo.Backup(t.Context(), from(r.source), r)
	kit.WantError(t, err, client.ErrPrecondition)
	r.backup()
	kit.Equal(t, kit.Must(Open(t.Context(), r.hub, "new")).config.Version, 2)
}

func TestAReaderOfFormat1CannotParseANewSnapshot(t *testing.T) {
	if json.Unmarshal(kit.Must(Snapshot{Path: "/a"}.encode()), new(format1Record)) == nil {
		t.Error("it would take the manifest for one of its own")
	}
}

func TestANewerFormatStopsARunningJob(t *testing.T) {
	r := newRig(t)
	r.write("f", "x")
	kit.MustDo(r.repo.Forget(t.Context(), r.backup().Snapshot))
	kit.Must(r.repo.putSealed(t.Context(), snapshotsDir+"next", []byte(`{"format": 3}`)))
	sweepErr := r.sweepJob(r.repo)
	kit.MustDo(r.repo.remove(t.Context(), snapshotsDir+"next"))
	r.put(configName, []byte(`{"version": 3}`))
	for _, err := range []error{sweepErr, r.backupJob(r.repo), r.repo.ChangePassword(t.Context(), "new")} {
		if err == nil || IsDamage(err) || !strings.Contains(err.Error(), "newer Stowhub") {
			t.Errorf("got %v", err)
		}
	}
	kit.Equal(t, len(r.names(blocksDir)), 2)
}

func TestFormat2IsRead(t *testing.T) {
	r := emptyRig(t)
	s := r.loadFixture("format-2")
	kit.Equal(t, fmt.Sprintf("%q %q %q", s.Path, s.Paths, s.Empty), `"/tmp/fixture" ["/tmp/fixture/B\xe4r" "/tmp/fixture/notes" "/tmp/fixture/void"] ["/tmp/fixture/void"]`)
	var got []string
	for e, err := range r.repo.entries(t.Context(), s) {
		kit.MustDo(err)
		got = append(got, fmt.Sprintf("%c %q %o %d:%d %d %d %q %q", e.kind, e.path, UnixMode(e.mode), e.owner.user, e.owner.group, e.modified.Unix(), e.size(), e.target+e.link, e.attributes))
	}
	kit.Equal(t, strings.Join(got, "\n"), `d "" 755 0:0 1700000000 0 "" []
d "B\xe4r" 755 0:0 1700000000 0 "" []
f "B\xe4r/a.txt" 4750 12:34 10000000000 6 "B\xe4r/a.txt" [{"user.colour" "blue"}]
d "notes" 755 0:0 1700000000 0 "" []
l "notes/link" 777 0:0 1700000000 0 "same" []
f "notes/same" 4750 12:34 10000000000 6 "B\xe4r/a.txt" [{"user.colour" "blue"}]
f "notes/sparse" 644 0:0 1700000000 3145731 "" []
d "void" 755 0:0 1700000000 0 "" []`)
	dir, totals := r.restore(s, "notes")
	kit.Equal(t, totals, Restored{Files: 2, Bytes: 3<<20 + 9})
	kit.Equal(t, string(kit.Must(os.ReadFile(filepath.Join(dir, "notes/link")))), "hello\n")
}

// asGaia takes away ranges, and listings by prefix and in order, and has a read host with its own ETags.
func asGaia(w http.ResponseWriter, request *http.Request, pass http.Handler) {
	request.Header.Del("Range")
	lists := strings.HasPrefix(request.URL.Path, "/list-files/")
	if lists {
		var asked struct {
			Page *string `json:"page"`
			Stat bool    `json:"stat"`
		}
		kit.MustDo(json.NewDecoder(request.Body).Decode(&asked))
		plain := httptest.NewRequestWithContext(request.Context(), request.Method, request.URL.Path, bytes.NewReader(kit.Must(json.Marshal(asked))))
		plain.Header, request = request.Header, plain
	}
	reply := httptest.NewRecorder()
	pass.ServeHTTP(reply, request)
	w.Header().Set("ETag", `W/"other"`)
	if w.WriteHeader(reply.Code); !lists {
		_, _ = reply.Body.WriteTo(w)
		return
	}
	var page struct {
		Entries []json.RawMessage `json:"entries"`
		Page    *string           `json:"page"`
	}
	kit.MustDo(json.Unmarshal(reply.Body.Bytes(), &page))
	slices.Reverse(page.Entries)
	_ = json.NewEncoder(w).Encode(page)
}

func TestAPlainGaiaHubServesBothFormats(t *testing.T) {
	r := emptyRig(t)
	r.proxy.Set(asGaia)
	old := r.loadFixture("format-1")
	r.write("large", kit.NoiseString(readBytes, 1))
	r.write("in/small", "x")
	s := r.backup().Snapshot
	kit.Equal(t, r.storedFormat(), 2)
	r.wantFormat1Files(old)
	kit.MustDo(r.repo.Forget(t.Context(), old))
	kit.Equal(t, kit.Must(r.repo.Sweep(t.Context(), r)), 3)
	kit.Equal(t, r.listing(s, "in"), "in in/small")
	r.restoresAs(s, describeTree(r.source))
}

var sampleEntries = []entry{
	{kind: regular, path: "a/b", mode: 0o644, modified: time.Unix(-1, 1), content: content{[]extent{{blockID{1}, 2, 3}}, sumOf(nil)}},
	{kind: symlink, path: "\xff", target: "..", modified: time.Date(1500, 1, 1, 0, 0, 0, 1, time.UTC), owner: owner{true, 1<<32 - 1, 7}},
	{kind: regular, path: "b", link: "a", mode: 0o755 | specialBits | fs.ModeSticky, modified: time.Date(12000, 1, 1, 0, 0, 0, 0, time.UTC), torn: true},
	{kind: folder, attributes: []attribute{{"user.\xe4", "\x00\xff"}, {"user.empty", ""}}, lacksAttributes: true},
}

func TestEntriesReadBack(t *testing.T) {
	for _, want := range sampleEntries {
		encoded := want.appendTo(nil)
		got, err := readEntry(bufio.NewReader(bytes.NewReader(encoded)), false)
		if got.modified, got.changed = got.modified.In(want.modified.Location()), want.changed; got.modified.Equal(want.modified) {
			got.modified = want.modified
		}
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%+v reads back as %+v, %v", want, got, err)
		}
		for size := 1; size < len(encoded); size++ {
			_, err := readEntry(bufio.NewReader(bytes.NewReader(encoded[:size])), false)
			kit.WantError(t, err, errAltered)
		}
	}
}

func FuzzReadEntry(f *testing.F) {
	for _, format1 := range []bool{false, true} {
		for _, e := range sampleEntries {
			f.Add(e.appendTo(nil), format1)
		}
		f.Add([]byte("f\x00\xff\xff\xff\xff\x0f"), format1)
		f.Add([]byte("d\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xff\x1f\xff\xff\xff\x07"), format1)
	}
	f.Fuzz(func(t *testing.T, data []byte, format1 bool) {
		e, err := readEntry(bufio.NewReader(bytes.NewReader(data)), format1)
		if err != nil {
			return
		}
		encoded := e.appendTo(nil)
		if again, err := readEntry(bufio.NewReader(bytes.NewReader(encoded)), false); err != nil || !bytes.Equal(again.appendTo(nil), encoded) {
			t.Errorf("%+v reads back as %+v, %v", e, again, err)
		}
	})
}

func FuzzDecodeSnapshot(f *testing.F) {
	f.Add(kit.Must(Snapshot{ID: "a", Host: "\xff", Path: "/", Paths: []string{"/B\xe4r", "/b"}, Empty: []string{"/b"}, Changed: 1, Manifest: [][]byte{make([]byte, 32)}}.encode()))
	for _, text := range []string{`{"id":"a","path":"/a","bytes":1}`, `{"manifest":["AA=="]}`, `{"format":2,"path":"/a"}`, `{"format":3}`, `null`} {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		s, err := decodeSnapshot(text)
		encoded, encodeErr := s.encode()
		if err != nil || encodeErr != nil {
			return
		}
		if again, err := decodeSnapshot(encoded); err != nil || again.source() != s.source() || !bytes.Equal(kit.Must(again.encode()), encoded) {
			t.Errorf("%+v reads back as %+v, %v", s, again, err)
		}
	})
}
