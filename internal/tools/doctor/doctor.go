// Package doctor examines a config or a running hub, and says what to fix.
package doctor

import "fmt"

// Verdict is how a check ended.
type Verdict string

// A Warning is something that works now and may not for long, or not for everyone.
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

func (r Report) ok(check, format string, args ...any) {
	r(Finding{Check: check, Verdict: OK, Detail: fmt.Sprintf(format, args...)})
}

func (r Report) warn(check, detail, fix string) { r(Finding{check, Warning, detail, fix}) }
func (r Report) fail(check, detail, fix string) { r(Finding{check, Failed, detail, fix}) }
