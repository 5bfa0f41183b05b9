package mount

import (
	"context"
	"fmt"
	"os"
	"path"
	"strings"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"

	"github.com/stowhub/stowhub/internal/tools/mount/rules"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

// stat is the audit's word for learning that a name exists, and its size and time. It follows from
// the other actions.
const stat rules.Action = "stat"

// caller is the process behind one request.
type caller struct {
	*mounted
	rules.Process
	pid uint32
}

func (m *mounted) callerOf(ctx context.Context) caller {
	from, _ := fuse.FromContext(ctx)
	c := caller{m, rules.Process{UID: from.Uid}, from.Pid}
	if m.Rules != nil || m.Audit != nil {
		c.Program = m.programOf(from.Pid)
	}
	return c
}

// programOf returns "" unless the path that the kernel gives names, here, the very file that is
// running: in a mount namespace of its own a process can put any file at any path.
func (m *mounted) programOf(pid uint32) string {
	link := fmt.Sprintf("/proc/%d/exe", pid)
	program, err := os.Readlink(link)
	// Looking into the mount from one of its own requests could deadlock.
	if err != nil || strings.HasPrefix(program, m.dir+"/") {
		return ""
	}
	running, runningErr := os.Stat(link)
	named, namedErr := os.Stat(program)
	if runningErr != nil || namedErr != nil || !os.SameFile(running, named) {
		return ""
	}
	return program
}

func (c caller) verdict(action rules.Action, name string) rules.Verdict {
	if c.Rules == nil {
		return rules.Verdict{Allowed: true}
	}
	// A conflict copy holds what was meant for its original.
	return c.Rules.Decide(c.Process, action, "/"+tree.OriginalName(name))
}

func (c caller) answer(action rules.Action, name string, verdict rules.Verdict) error {
	if c.Audit != nil {
		c.Audit(Decision{c.Process, verdict, c.pid, action, "/" + name})
	}
	if !verdict.Allowed {
		return syscall.EACCES
	}
	return nil
}

// may fails at the first of the actions that is denied.
func (c caller) may(name string, actions ...rules.Action) error {
	for _, action := range actions {
		if action == rules.Write || action == rules.Delete {
			if c.ReadOnly {
				return syscall.EROFS
			}
			if err := c.guardBackups(name); err != nil {
				return err
			}
		}
		if err := c.answer(action, name, c.verdict(action, name)); err != nil {
			return err
		}
	}
	return nil
}

// hides reports whether a rule keeps name out of its folder's listing.
func (c caller) hides(name string) bool {
	verdict := c.verdict(rules.List, name)
	return !verdict.Allowed && verdict.Rule != 0
}

// maySee lets a process stat a name that it may do anything to, or that a listing would show it.
func (c caller) maySee(name string) error {
	var denial rules.Verdict
	for _, action := range []rules.Action{rules.Read, rules.Write, rules.Delete, rules.List} {
		verdict := c.verdict(action, name)
		if verdict.Allowed {
			return c.answer(stat, name, verdict)
		}
		if denial.Rule == 0 {
			denial = verdict
		}
	}
	folder, _ := path.Split(name)
	if verdict := c.verdict(rules.List, strings.TrimSuffix(folder, "/")); verdict.Allowed && !c.hides(name) {
		return c.answer(stat, name, verdict)
	}
	return c.answer(stat, name, denial)
}

// mayMove wants read too, or a process could move a file to where it may read it.
func (c caller) mayMove(kind tree.Kind, from, to string) error {
	sees := rules.Read
	if kind == tree.Folder {
		sees = rules.List
	}
	if err := c.may(from, sees, rules.Delete); err != nil {
		return err
	}
	return c.may(to, rules.Write)
}
