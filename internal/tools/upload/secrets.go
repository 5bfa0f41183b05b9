package upload

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/stowhub/stowhub/auth"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/localtree"
)

// checkpointSign shows a checkpoint, which lacks the lock file of a data folder in use.
const checkpointSign = "STOWHUB.copy"

var (
	secretNames = []string{".git", ".env", ".ssh", ".aws", ".gnupg", ".netrc"}
	envSamples  = []string{".env.example", ".env.sample", ".env.template"}
)

// Exposed returns the files and folders that usually hold secrets, and that anyone could read once
// these names are stored.
func Exposed(ctx context.Context, to bucket.Bucket, names []string) []string {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return secretPart(name) == "" })
	if len(names) == 0 {
		return nil
	}
	// If the hub does not tell, they count as public.
	private, _ := bucket.PrivatePrefixes(ctx, to)
	var exposed []string
	for _, name := range names {
		if !auth.Covers(private, name) {
			exposed = append(exposed, secretPart(name))
		}
	}
	slices.Sort(exposed)
	return slices.Compact(exposed)
}

// secretPart returns name up to the first part that looks secret, or "".
func secretPart(name string) string {
	end := 0
	for part := range strings.SplitAfterSeq(name, "/") {
		end += len(part)
		part = strings.TrimSuffix(part, "/")
		if slices.Contains(secretNames, part) || (strings.HasPrefix(part, ".env.") && !slices.Contains(envSamples, part)) {
			return name[:end]
		}
	}
	if folder, isOne := localtree.DataFolderOf(name); isOne || path.Base(name) == checkpointSign {
		return cmp.Or(folder, "/")
	}
	if path.Ext(name) == ".key" {
		return name
	}
	return ""
}
