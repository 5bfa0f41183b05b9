package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const (
	progressRedraw = 100 * time.Millisecond
	// unknownTotal makes the bar a counter.
	unknownTotal = -1
	clearLine    = "\r\x1b[K"
)

func (o *output) showsProgress() bool {
	file, ok := o.stderr.(*os.File)
	return ok && !o.json && term.IsTerminal(int(file.Fd()))
}

// startProgress shows a bar for total bytes, if a person is watching, until stop is called.
func (o *output) startProgress(total int64) (stop func()) {
	if (total <= 0 && total != unknownTotal) || !o.showsProgress() {
		return func() {}
	}
	o.bar = progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(o.stderr),
		progressbar.OptionShowBytes(true),
		progressbar.OptionShowCount(),
		progressbar.OptionSetWidth(20),
		progressbar.OptionThrottle(progressRedraw),
		progressbar.OptionClearOnFinish(),
	)
	return func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		_ = o.bar.Clear()
		o.bar = nil
	}
}

// status shows a line, if a person is watching, until other output takes its place.
func (o *output) status(line string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.hasStatus = o.showsProgress(); o.hasStatus {
		fmt.Fprint(o.stderr, clearLine, line)
	}
}

// meter moves the bar for one file.
type meter struct {
	out *output
	// reached is the furthest byte so far, so that a retry does not count twice.
	reached int64
}

func (m *meter) reach(offset int64) {
	m.out.mu.Lock()
	defer m.out.mu.Unlock()
	if m.out.bar != nil && offset > m.reached {
		// This fails only past the total, when a file has grown since it was listed.
		_ = m.out.bar.Add64(offset - m.reached)
	}
	m.reached = max(m.reached, offset)
}

// lateProgress is a bar for work whose total is known only once it is under way.
func (o *output) lateProgress() (report func(done, total int64), stop func()) {
	var stopBar func()
	progress := &meter{out: o}
	report = func(done, total int64) {
		if stopBar == nil {
			stopBar = o.startProgress(total)
		}
		progress.reach(done)
	}
	return report, func() {
		if stopBar != nil {
			stopBar()
		}
	}
}
