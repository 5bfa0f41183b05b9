package cli

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/zeebo/blake3"

	"github.com/stowhub/stowhub/config"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/base/passhash"
)

// linaFolder lays out "lina/linadata" as LiNaStore does.
type linaFolder struct {
	*shell
	meta, mappings strings.Builder
	count          int
}

func chunk(kind byte, data string) string {
	return string(binary.LittleEndian.AppendUint16([]byte{kind}, uint16(len(data)))) + data
}

func gzipped(data string) string {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	_, _ = writer.Write([]byte(data))
	_ = writer.Close()
	return chunk(1, packed.String())
}

// link records content under name. What is stored is compressed if it differs.
func (f *linaFolder) link(name, content, stored string) {
	f.count++
	id := fmt.Sprintf("202501%08d", f.count)
	f.write(map[string]string{"lina/linadata/2025/01/" + id: stored})
	fmt.Fprintf(&f.meta, "INSERT INTO link VALUES ('link%d', '%s', '%s');\n", f.count, name, id)
	fmt.Fprintf(&f.meta, "INSERT INTO source VALUES ('%s', '%x', %t, %d, '2019-03-04 05:06:07');\n", id, blake3.Sum256([]byte(content)), len(stored) != len(content), len(content))
}

func uuid(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

func (f *linaFolder) put(bucket, key, content, stored string) {
	fmt.Fprintf(&f.mappings, "INSERT INTO bucket_mappings VALUES ('%s', '%s', '%s');\n", bucket, key, uuid(f.count))
	f.link(uuid(f.count), content, stored)
}

// save leaves the rows in the databases' logs, as a kill does.
func (f *linaFolder) save() {
	if _, err := exec.LookPath("sqlite3"); err != nil && os.Getenv("CI") != "true" {
		f.t.Skip("sqlite3 is missing: run 'apt-get install sqlite3'")
	}
	for name, script := range map[string]string{
		"meta.db": "CREATE TABLE link (id, name, source_id); CREATE TABLE source (id, hash256, compressed, size, update_at);" +
			"CREATE TABLE users (username, password_hash);\n" + f.meta.String(),
		"mappings.db": "CREATE TABLE bucket_mappings (bucket, key, internal_name);\n" + f.mappings.String(),
	} {
		cmd := exec.Command("sqlite3", "-bail", "lina/linadata/"+name)
		cmd.Stdin = strings.NewReader(".dbconfig no_ckpt_on_close on\nPRAGMA journal_mode = WAL;\n" + script)
		if out, err := cmd.CombinedOutput(); err != nil {
			f.t.Fatalf("%v: %s", err, out)
		}
	}
}

func (f *linaFolder) snapshot() map[string]string {
	files := map[string]string{}
	f.check(filepath.WalkDir("lina", func(path string, _ os.DirEntry, err error) error {
		content, _ := os.ReadFile(path)
		files[path] = string(content)
		return err
	}))
	return files
}

func TestMigrateFromLiNaStore(t *testing.T) {
	f, long := &linaFolder{shell: newShell(t)}, strings.Repeat("text ", 12_000)
	f.put("default", "/abs/only.txt", "plain", "plain")
	f.put("pics", "a|b", long+"raw"+long, gzipped(long)+chunk(0, "raw")+gzipped(long))
	f.put("pics", "empty", "", "")
	f.put("pics", "/twice", "rooted", "rooted")
	f.put("pics", "twice", "bare", "bare")
	f.put("pics", "rotten", "right", "wrong")
	f.put("pics", "cut", long, gzipped(long)[:40])
	f.put("pics", "bomb", "small", gzipped(long))
	f.put("pics", "../out", "x", "x")
	f.link("local.json", "{}", "{}")
	f.link(uuid(98), "nameless", "nameless")
	f.link("unlinked", "left", "left")
	f.meta.WriteString("DELETE FROM link WHERE name = 'unlinked';\n")
	fmt.Fprintf(&f.mappings, "INSERT INTO bucket_mappings VALUES ('pics', 'deleted', '%s');\n", uuid(99))
	hash, err := passhash.New("pw", passhash.Cost{MemoryKiB: 8, Passes: 1, Lanes: 1})
	f.check(err)
	fmt.Fprintf(&f.meta, "INSERT INTO users VALUES ('it''s \"me\"', '%s'), ('old', 'abc123');\n", hash)
	f.save()
	before := f.snapshot()

	for _, run := range [][2]string{{"lina", "Copied and verified: 7 "}, {"lina/linadata", "There already: 7. Could not move: 5."}} {
		stdout, stderr := f.run(exitPartial, "migrate", "--from", run[0], "--to", "data")
		for _, want := range []string{run[1], `"/twice" and "twice" are one`, "rotten: reading the body: its content is damaged", "compressed content is damaged", "bomb: ", "../out", "old: this user's", "to no client: 3"} {
			if !strings.Contains(stdout+stderr, want) {
				t.Errorf("want %q in:\n%s%s", want, stdout, stderr)
			}
		}
		_, pasted, _ := strings.Cut(stdout, "\n")
		f.write(map[string]string{"pasted.toml": pasted})
		cfg, _, err := config.Load("pasted.toml", func(string) string { return "" })
		if f.check(err); fmt.Sprint(cfg.LiNa.Users) != `[{it's "me" `+hash+" [*] }]" {
			t.Errorf("the pasted users are %v", cfg.LiNa.Users)
		}
	}
	for path, want := range map[string]string{
		"lina_default/abs/only.txt": "plain text/plain; charset=utf-8", "stowhub-lost/linastore/local/local.json": "{} application/json", "lina_pics/twice": "bare application/octet-stream",
		"lina_pics/a|b": long + "raw" + long + " application/octet-stream", "stowhub-lost/linastore/link-link11": "nameless application/octet-stream",
	} {
		bucket, name, _ := strings.Cut(path, "/")
		if info := f.wantStored("data", drivers.Path{Bucket: bucket, Name: name}, want); !info.ModTime.Equal(longAgo) {
			t.Errorf("%s is %+v", path, info)
		}
	}
	f.inStore("data", func(store *disk.Driver) {
		if usage, err := store.Usage(t.Context(), "lina_pics"); usage.Files != 3 || !maps.Equal(f.snapshot(), before) {
			t.Errorf("the bucket has %+v, %v, or the source has changed", usage, err)
		}
	})
	f.check(errors.Join(os.Remove("lina/linadata/mappings.db"), os.Remove("lina/linadata/mappings.db-wal")))
	f.wantFailure(exitFailure, "mappings.db, which has the buckets", "migrate", "--from", "lina", "--to", "data")
	t.Setenv("PATH", "")
	f.wantFailure(exitFailure, "takes the program sqlite3", "migrate", "--from", "lina", "--to", "data")
}
