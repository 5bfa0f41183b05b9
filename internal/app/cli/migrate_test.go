package cli

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

var longAgo = time.Date(2019, 3, 4, 5, 6, 7, 0, time.UTC)

// writeGaiaFolder lays out "gaia" as a Gaia hub does, and returns its files.
func (s *shell) writeGaiaFolder() map[string]string {
	address := s.key.Address()
	files := map[string]string{
		address + "/notes/a.json":                      "{}",
		".gaia-metadata/" + address + "/notes/a.json":  `{"content-type": "application/json", "etag": "remembered"}`,
		address + "/old.txt":                           "hello",
		".gaia-metadata/" + address + "/old.txt":       `{"content-type": "text/plain"}`,
		address + "/bare":                              "",
		address + "-auth/authTimestamp":                "1500000000",
		".gaia-metadata/" + address + "/since-deleted": "{}",
	}
	for name, content := range files {
		s.write(map[string]string{"gaia/" + name: content})
		s.check(os.Chtimes("gaia/"+name, longAgo, longAgo))
	}
	return files
}

func (s *shell) inStore(dir string, use func(*disk.Driver)) {
	store, err := disk.Open(dir, disk.Options{Logger: slog.New(slog.DiscardHandler)})
	s.check(err)
	use(store)
	s.check(store.Close())
}

func (s *shell) wantStored(dir string, path drivers.Path, want string) (info drivers.FileInfo) {
	s.t.Helper()
	s.inStore(dir, func(store *disk.Driver) {
		file, err := store.Read(s.t.Context(), path, drivers.Range{})
		s.check(err)
		content, err := io.ReadAll(file.Body)
		s.check(err)
		s.check(file.Body.Close())
		if info = file.FileInfo; string(content)+" "+info.ContentType != want {
			s.t.Errorf("%s holds %q as %s, want %q", path, content, info.ContentType, want)
		}
	})
	return info
}

func (s *shell) at(name string) drivers.Path {
	return drivers.Path{Bucket: s.key.Address(), Name: name}
}

func TestMigrateFromAGaiaFolder(t *testing.T) {
	s := newShell(t)
	files := s.writeGaiaFolder()
	s.env["GAIA_DISK_STORAGE_ROOT_DIR"], s.env["GAIA_PORT"], s.env["STOWHUB_HOST"] = "gaia", "0", "127.0.0.1"
	s.wantFailure(exitFailure, " migrate --from gaia --to ./stowhub-data", "serve")
	s.wantOutput("Would copy: 4 (17 B). There already: 0. Could not move: 0.", "migrate", "--from", "gaia", "--to", "data", "--dry-run")
	if _, err := os.Stat("data"); err == nil {
		t.Error("a dry run made the target")
	}
	s.wantOutput("Copied and verified: 4 (17 B). There already: 0. Could not move: 0.", "migrate", "--from", "gaia", "--to", "data")
	s.wantFiles("gaia", files)

	for name, want := range map[string][2]string{
		"notes/a.json": {"{} application/json; charset=utf-8", "remembered"},
		"old.txt":      {"hello text/plain; charset=utf-8", "5d41402abc4b2a76b9719d911017c592"},
		"bare":         {" application/octet-stream", "d41d8cd98f00b204e9800998ecf8427e"},
	} {
		if info := s.wantStored("data", s.at(name), want[0]); info.ETag != want[1] || !info.ModTime.Equal(longAgo) {
			t.Errorf("%s is %+v", name, info)
		}
	}
	s.inStore("data", func(store *disk.Driver) {
		authorizer, err := auth.New(auth.Options{}, store)
		s.check(err)
		for issued, good := range map[int64]bool{1499999999: false, 1500000001: true} {
			token, err := s.key.SignToken(auth.TokenOptions{Challenge: authorizer.Challenge(), IssuedAt: time.Unix(issued, 0)})
			s.check(err)
			if _, err := authorizer.Authenticate(t.Context(), "bearer "+token, s.key.Address()); (err == nil) != good {
				t.Errorf("a token of %d gives %v", issued, err)
			}
		}
	})
}

func TestMigrateResumesAndKeepsWhatIsNewer(t *testing.T) {
	s := newShell(t)
	s.writeGaiaFolder()
	migrate := []string{"migrate", "--from", "gaia", "--to", "data", "--json"}
	s.ok(migrate...)
	s.inStore("data", func(store *disk.Driver) {
		_, err := store.Write(t.Context(), s.at("old.txt"), strings.NewReader("newer"), drivers.WriteOptions{ContentType: "a/b", Condition: drivers.Condition{IfMatch: []string{"5d41402abc4b2a76b9719d911017c592"}}})
		s.check(err)
		s.check(store.Delete(t.Context(), s.at("notes/a.json")))
	})
	s.write(map[string]string{"gaia/" + s.key.Address() + "/bare": "grown"})
	stdout, stderr := s.run(exitPartial, migrate...)
	if !strings.Contains(stdout, `"copied":2,"copiedBytes":7,"unchanged":1,"failed":1`) || !strings.Contains(stdout+stderr, "--overwrite") {
		t.Errorf("got %s%s", stdout, stderr)
	}
	s.wantStored("data", s.at("old.txt"), "newer a/b")
	s.ok(append(migrate, "--overwrite")...)
	s.wantStored("data", s.at("old.txt"), "hello text/plain; charset=utf-8")
}

func TestMigrateListsWhatCouldNotMove(t *testing.T) {
	s := newShell(t)
	s.writeGaiaFolder()
	bucket := "gaia/" + s.key.Address()
	s.write(map[string]string{bucket + "/bad\x01name": "x", "gaia/loose": "x", "outside": "x", "gaia/.gaia-metadata/" + s.key.Address() + "/bare": "{"})
	s.check(os.Symlink("../../outside", bucket+"/link"))
	for _, flags := range [][]string{{"--dry-run"}, nil} {
		stdout, stderr := s.run(exitPartial, append([]string{"migrate", "--from", "gaia", "--to", "data"}, flags...)...)
		for _, want := range []string{": 3 (17 B)", "Could not move: 4.", "control character", "loose", "/link: it is a link", "/bare: its file in .gaia-metadata is damaged"} {
			if !strings.Contains(stdout+stderr, want) {
				t.Errorf("want %q in:\n%s%s", want, stdout, stderr)
			}
		}
	}
	s.wantFailure(exitFailure, "the source", "migrate", "--from", "missing", "--to", "data")
	s.wantFailure(exitFailure, "the target", "migrate", "--from", "data", "--to", "gaia")
	s.wantFailure(exitUsage, "inside the other", "migrate", "--from", "gaia", "--to", "gaia/new")
	s.wantFailure(exitUsage, "--from and --to", "migrate", "--from", "data")
}

func TestMigrateToS3AndBack(t *testing.T) {
	s := newShell(t)
	s.write(map[string]string{"s3.toml": fmt.Sprintf("driver = 'minio'\nawsCredentials = {endpoint = %q, accessKeyId = %q, secretAccessKey = %q}\npermanentFiles = true",
		testservers.S3(t), testservers.AccessKey, testservers.SecretKey)})
	account, lina := auth.AccountPath(s.key.Address()), drivers.Path{Bucket: "lina_default", Name: "f"}
	s.inStore("first", func(store *disk.Driver) {
		for _, path := range []drivers.Path{s.at("kept"), account, lina} {
			_, err := store.Write(t.Context(), path, strings.NewReader(`{"private":["kept"]}`), drivers.WriteOptions{ContentType: "a/b", Permanent: path.Name == "kept"})
			s.check(err)
		}
	})
	s.wantFailure(exitFailure, "the source", "migrate", "--from", "s3.toml", "--to", "second")
	s.wantOutput("Would copy: 3 (60 B). There already: 0. Could not move: 0.", "migrate", "--from", "first", "--to", "s3.toml", "--dry-run")
	s.ok("migrate", "--from", "first", "--to", "s3.toml")
	s.wantOutput("Copied and verified: 0 (0 B). There already: 3. Could not move: 0.", "migrate", "--from", "first", "--to", "s3.toml")
	s.ok("migrate", "--from", "s3.toml", "--to", "second")
	for _, path := range []drivers.Path{s.at("kept"), account, lina} {
		if info := s.wantStored("second", path, `{"private":["kept"]} a/b`); info.Permanent != (path.Name == "kept") {
			t.Errorf("%s is %+v", path, info)
		}
	}
}
