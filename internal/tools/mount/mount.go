// Package mount shows a bucket as a folder through FUSE, and asks its rules about each process.
package mount

import (
	"errors"

	"github.com/stowhub/stowhub/internal/tools/mount/rules"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

// Options configure Serve.
type Options struct {
	tree.Options
	ReadOnly bool
	// WritableBackups lets the mount change what is in the backups' folder.
	WritableBackups bool
	// AllowOther lets in users other than the one who mounts.
	AllowOther bool
	// Rules, if nil, allow everything.
	Rules rules.Rules
	// Audit, if set, is told of each decision.
	Audit func(Decision)
	// Ready is called once the folder can be used, and Unmounted before the open files are stored.
	Ready, Unmounted func()
}

// Decision is one answer to one process.
type Decision struct {
	rules.Process
	rules.Verdict
	PID    uint32
	Action rules.Action
	Path   string
}

// ErrUnsupported is what Serve returns on a system other than Linux.
var ErrUnsupported = errors.New("mount works only on Linux; 'stowhub get' and 'stowhub put' copy folders")
