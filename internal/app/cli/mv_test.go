package cli

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func (s *shell) hubClient() *client.Client {
	return kit.Must(client.New(s.env[envHubURL], client.Options{Key: s.key}))
}

// wantOrigins compares the bucket with "name=content ...", where store has made each content a name.
func (s *shell) wantOrigins(want string) {
	s.t.Helper()
	var got []string
	for file, err := range s.hubClient().List(s.t.Context(), client.ListOptions{}) {
		s.check(err)
		reply := httptest.NewRecorder()
		s.hub.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/read/"+s.key.Address()+"/"+file.Name, nil))
		got = append(got, strings.TrimSuffix(file.Name+"="+reply.Body.String(), "="+file.Name))
	}
	kit.Equal(s.t, strings.Join(got, " "), want)
}

// withoutCopyRoutes makes the hub an older one. meddle sees every other request first.
func (s *shell) withoutCopyRoutes(meddle func(*http.Request)) {
	s.serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch strings.Split(r.URL.Path, "/")[1] {
		case "hub_info":
			reply := httptest.NewRecorder()
			s.hub.ServeHTTP(reply, r)
			_, _ = w.Write(regexp.MustCompile(`,"features":\{.*?\}`).ReplaceAll(reply.Body.Bytes(), nil))
		case "copy", "move", "private":
			http.NotFound(w, r)
		default:
			meddle(r)
			s.hub.ServeHTTP(w, r)
		}
	}))
}

func TestWhereMvAndCpPutThings(t *testing.T) {
	for command, want := range map[string]string{
		"mv a n":                        "b d/s/y d/x dd e/x n=a",
		"cp a n/":                       "a b d/s/y d/x dd e/x n/a=a",
		"mv a b d":                      "d/a=a d/b=b d/s/y d/x dd e/x",
		"mv d/x /":                      "a b d/s/y dd e/x x=d/x",
		"mv --overwrite a b":            "b=a d/s/y d/x dd e/x",
		"mv -r d n":                     "a b dd e/x n/s/y=d/s/y n/x=d/x",
		"mv -r d/ n/":                   "a b dd e/x n/s/y=d/s/y n/x=d/x",
		"mv -r d e/":                    "a b dd e/d/s/y=d/s/y e/d/x=d/x e/x",
		"mv -r --merge --overwrite d e": "a b dd e/s/y=d/s/y e/x=d/x",
		"cp -r e a n/":                  "a b d/s/y d/x dd e/x n/a=a n/e/x=e/x",
		"mv -r --dry-run d n":           "a b d/s/y d/x dd e/x",
	} {
		for _, isOld := range []bool{false, true} {
			t.Run(fmt.Sprint(command, " ", isOld), func(t *testing.T) {
				s := newShell(t)
				s.store("a", "b", "d/x", "d/s/y", "dd", "e/x")
				if isOld {
					s.withoutCopyRoutes(func(*http.Request) {})
				} else {
					s.intercept("/store/", func(http.ResponseWriter, *http.Request) { t.Error("it uploads") })
				}
				_, stderr := s.run(exitOK, strings.Fields(command)...)
				kit.Equal(t, strings.Contains(stderr, "downloaded and uploaded"), isOld)
				s.wantOrigins(want)
			})
		}
	}
}

func TestMvAndCpRefuseBeforeTheyChangeAnything(t *testing.T) {
	s := newShell(t)
	s.store("a", "b", "d/d/x", "d/x", "e/a/z", "e/x", "old/stowhub-backup/config", "stowhub-backup/config")
	for _, verb := range []string{"mv", "cp"} {
		for _, test := range []struct {
			args    string
			code    int
			message string
		}{
			{"a b", exitConflict, "--overwrite"},
			{"-r --merge d e", exitConflict, "e/x exists"},
			{"a missing n/", exitNotFound, "missing"},
			{"a x/../y", exitRefused, "bad file name"},
			{"a /a", exitUsage, "both the source and the target"},
			{"a .", exitUsage, "top one is /"},
			{"a b n", exitUsage, "write n/"},
			{"a a n/", exitUsage, "named twice"},
			{"d/x e/x n/", exitUsage, "would both become n/x"},
			{"d n", exitUsage, "add -r"},
			{"--overwrite a e/", exitUsage, "e/a is a folder"},
			{"--overwrite a b/", exitUsage, "b is a file"},
			{"--overwrite -r d b", exitUsage, "b is a file"},
			{"-r d e", exitUsage, "--merge"},
			{"-r d d/n", exitUsage, "into itself"},
			{"-r d /", exitUsage, "into itself"},
			{"-r / n", exitUsage, "into itself"},
			{"-r --merge --overwrite d/ /", exitUsage, "a source too"},
			{"-r --merge --overwrite old/ /", exitUsage, "part of the backups"},
		} {
			s.wantFailure(test.code, test.message, strings.Fields(verb+" "+test.args)...)
		}
		s.wantFailure(exitUsage, "a name is empty", verb, "a", "")
		s.wantFailure(exitUsage, "a name is empty", verb, "-r", "", "n")
	}
	s.wantOrigins("a b d/d/x d/x e/a/z e/x old/stowhub-backup/config stowhub-backup/config")
	s.wantFailure(exitOK, "move them back", "mv", "-r", "stowhub-backup", "kept")
}

func TestARunThatWasCutShortCanBeRepeated(t *testing.T) {
	s := newShell(t)
	s.store("d/x", "d/y")
	s.wantOutput("copied d/x to n/x", "cp", "d/x", "n/")
	s.ok("mv", "-r", "--merge", "d", "n")
	s.wantOrigins("n/x=d/x n/y=d/y")
	s.wantOutput(`{"from":"n/x","to":"n/y","replaced":true}`, "mv", "--json", "--overwrite", "n/x", "n/y")
}

func TestMvNamesATargetThatChanges(t *testing.T) {
	s := newShell(t)
	s.store("a")
	other := s.hubClient()
	s.intercept("/move/", func(w http.ResponseWriter, r *http.Request) {
		kit.Must(other.Put(t.Context(), "b", strings.NewReader("theirs"), client.PutOptions{}))
		s.hub.ServeHTTP(w, r)
	})
	s.wantFailure(exitConflict, "b has changed meanwhile", "mv", "a", "b")
	s.wantOrigins("a b=theirs")
}

func TestMvWarnsOfWhatBecomesPublic(t *testing.T) {
	s := newShell(t)
	s.store("secret/a", "secret/b")
	kit.Must(s.hubClient().SetPrivate(t.Context(), "secret/", true))
	_, stderr := s.run(exitOK, "mv", "secret/a", "secret/c")
	kit.Equal(t, stderr, "")
	s.wantFailure(exitOK, "secret/b: it is private, and as open/b it is public, like 1 more", "mv", "-r", "secret", "open")
}

func TestMvKeepsWhatGoesWithAFile(t *testing.T) {
	for _, isOld := range []bool{false, true} {
		s, at := newShell(t), time.Unix(5, 0).UTC()
		if isOld {
			s.withoutCopyRoutes(func(*http.Request) {})
		}
		hub := s.hubClient()
		kit.Must(hub.Put(t.Context(), "a", strings.NewReader("a"), client.PutOptions{ContentType: "x/y", ContentEncoding: "br", Metadata: "meta-k=v", Modified: at}))
		kit.Must(hub.Put(t.Context(), "a.stowhub-exec", strings.NewReader(""), client.PutOptions{}))
		kit.Must(hub.Put(t.Context(), "d/", strings.NewReader(""), client.PutOptions{Metadata: "meta-k=v"}))
		s.ok("mv", "a", "b")
		s.ok("mv", "-r", "d", "e")
		s.wantOrigins(map[bool]string{false: "b=a b.stowhub-exec= e/=", true: "b=a b.stowhub-exec= e/.stowhub-folder="}[isOld])
		kit.Equal(t, kit.Must(hub.Stat(t.Context(), hub.Address(), "b")).ContentType, "x/y")
		kit.Equal(t, kit.Must(hub.Metadata(t.Context(), "b")), "content-encoding=br&meta-k=v&meta-mtime=5")
	}
}

func TestMvThroughTheClientSparesASourceThatChanges(t *testing.T) {
	for when, want := range map[string]string{"GET /read/": "a=newer", "POST /store/": "a=newer b=a"} {
		s := newShell(t)
		s.store("a")
		other := s.hubClient()
		s.withoutCopyRoutes(func(r *http.Request) {
			if strings.HasPrefix(r.Method+" "+r.URL.Path, when) {
				kit.Must(other.Put(t.Context(), "a", strings.NewReader("newer"), client.PutOptions{}))
			}
		})
		s.wantFailure(exitConflict, "the source has changed", "mv", "a", "b")
		s.wantOrigins(want)
	}
}
