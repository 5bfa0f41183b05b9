package drivers_test

import (
	"errors"
	"path"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
)

var goodNames = map[string]string{
	"a": "a", "/a//b///c/": "a/b/c", "wait...what": "wait...what", "...": "...", ".a/b.": ".a/b.", "a+b %2e": "a+b %2e",
	"cafe\u0301": "cafe\u0301", "//" + strings.Repeat("n", 960): strings.Repeat("n", 960),
}

var badNames = map[string]string{
	"": "empty", "//": "empty", ".": `"."`, "a/../b": `".."`, "a/.": `"."`, "a\x00b": "control", "a\nb": "control",
	"a\x7f": "control", "a\u0085": "control", "\xff": "UTF-8", strings.Repeat("\u00e9", 481): "962 bytes",
}

func TestNewPath(t *testing.T) {
	for name, want := range goodNames {
		if got, err := drivers.NewPath("b", name); err != nil || got.String() != "b/"+want {
			t.Errorf("NewPath(%q) = %q, %v, want %q", name, got, err, want)
		}
	}
	for name, cause := range badNames {
		if _, err := drivers.NewPath("b", name); !errors.Is(err, drivers.ErrBadPath) || !strings.Contains(err.Error(), cause) {
			t.Errorf("NewPath(%q) gave %v, want a bad path that mentions %s", name, err, cause)
		}
	}
	for _, bucket := range []string{"", "..", "a/b", "a\n", strings.Repeat("b", 64)} {
		if _, err := drivers.NewPath(bucket, "f"); !errors.Is(err, drivers.ErrBadPath) {
			t.Errorf("bucket %q gave %v", bucket, err)
		}
	}
}

func FuzzNewPath(f *testing.F) {
	for _, names := range []map[string]string{goodNames, badNames} {
		for name := range names {
			f.Add("bucket", name)
		}
	}
	f.Fuzz(func(t *testing.T, bucket, name string) {
		got, err := drivers.NewPath(bucket, name)
		if err != nil {
			if !errors.Is(err, drivers.ErrBadPath) {
				t.Fatalf("unexpected error %v", err)
			}
			return
		}
		if whole := "/" + got.String(); path.Clean(whole) != whole || !strings.HasPrefix(whole, "/"+bucket+"/") {
			t.Fatalf("%q is not a clean path in its bucket", whole)
		}
		if again, err := drivers.NewPath(got.Bucket, got.Name); err != nil || again != got {
			t.Fatalf("%q became %q, %v", got, again, err)
		}
	})
}
