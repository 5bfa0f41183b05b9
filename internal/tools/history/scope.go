package history

import (
	"context"
	"time"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/bucket"
	"github.com/stowhub/stowhub/internal/tools/marker"
	"github.com/stowhub/stowhub/internal/tools/remove"
)

// Scope is one file or, if Name is "", the names that start with Prefix.
type Scope struct{ Name, Prefix string }

// ScopesOf reads a typed name as rm -r does: it is that file and that folder, or with a final slash
// only the folder. A file goes with the marks that the mount keeps beside it.
func ScopesOf(typed string) []Scope {
	scopes := []Scope{{Prefix: bucket.FolderPrefix(typed)}}
	if name := bucket.CleanName(typed); name != "" && !bucket.NamesFolder(typed) {
		scopes = append(scopes, Scope{Name: name}, Scope{Name: name + marker.LinkSuffix}, Scope{Name: name + marker.ExecSuffix})
	}
	return scopes
}

// RollBack puts a typed name back as it was. Unless that names the backups, it only adds to them.
// With an error it returns what is known to be done.
func RollBack(ctx context.Context, h History, typed string, to time.Time, dryRun bool) (all client.RolledBack, err error) {
	opts := client.RollbackOptions{To: to, DryRun: dryRun}
	if remove.IsGuarded(remove.Guarded, typed) {
		opts.Spare = remove.Guarded
	}
	for i, scope := range ScopesOf(typed) {
		opts.Name, opts.Prefix = scope.Name, scope.Prefix
		done, err := h.Rollback(ctx, opts)
		if all.Changes = append(all.Changes, done.Changes...); i == 0 {
			all.StartedAt = done.StartedAt
		}
		if err != nil {
			return all, err
		}
	}
	return all, nil
}
