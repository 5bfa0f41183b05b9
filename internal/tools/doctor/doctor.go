// Package doctor examines a running hub as apps meet it, and says what to fix.
package doctor

import "fmt"

// Verdict is how a check ended.
type Verdict string

// A Warning is something that works now and may not for long, or not for everyone, or that
// could not be tried.
const (
	OK      Verdict = "ok"
	Warning Verdict = "warning"
	Failed  Verdict = "failed"
)

// Finding is the outcome of one check.
type Finding struct {
	Check   string  `json:"check"`
	Verdict Verdict `json:"verdict"`
	Detail  string  `json:"detail"`
	Fix     string  `json:"fix,omitempty"`
}

// Report receives each finding as it is made.
type Report func(Finding)

// Pass reports a check that found nothing wrong.
func (r Report) Pass(check, format string, args ...any) {
	r(Finding{Check: check, Verdict: OK, Detail: fmt.Sprintf(format, args...)})
}

// Warn reports a Warning.
func (r Report) Warn(check, detail, fix string) { r(Finding{check, Warning, detail, fix}) }

// Fail reports something that does not work.
func (r Report) Fail(check, detail, fix string) { r(Finding{check, Failed, detail, fix}) }
