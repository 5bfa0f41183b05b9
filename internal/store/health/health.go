// Package health says how a running hub stands, and what to do about each problem.
package health

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/stowhub/stowhub/internal/store/mirror"
)

const (
	// lowSpace is free space above the reserve.
	lowSpace          = 1 << 30
	mirrorLagSeconds  = 60
	certificateNotice = 7 * 24 * time.Hour
	// scrubGrace allows for a hub that was stopped, or busy.
	scrubGrace = 7 * 24 * time.Hour
	errorsAge  = time.Hour
)

// Fronts says where users reach the hub. An address is "" for a front that is off.
type Fronts struct {
	Hub string `json:"hub"`
	// Read starts the URL of each public file, and ends in a slash.
	Read string `json:"read"`
	S3   string `json:"s3,omitempty"`
	LiNa string `json:"lina,omitempty"`

	LiNaIsPublic bool `json:"-"`
	// ReadsBypass is set if the files of addresses can be read without the hub.
	ReadsBypass bool `json:"-"`
	// S3Users has the user of each key in the config.
	S3Users []string `json:"-"`
}

// Folder is what only a data folder has.
type Folder struct {
	FreeBytes    int64 `json:"freeBytes"`
	ReserveBytes int64 `json:"reserveBytes"`
	// DamagedContents is their number, and DamagedFiles names some of the files that have them.
	DamagedContents int64    `json:"damagedContents"`
	DamagedFiles    []string `json:"damagedFiles,omitempty"`
	// Nameless counts the contents in the bucket for lost ones, and SetAside the entries of lost/.
	Nameless int64 `json:"nameless"`
	SetAside int   `json:"setAside"`
	// HasClosed is set after a repair that closed buckets, of which Closed are known.
	HasClosed bool      `json:"hasClosed"`
	Closed    []string  `json:"closed,omitempty"`
	LastScrub time.Time `json:"lastScrub,omitzero"`
	Scrubs    bool      `json:"scrubs"`
	// ScrubCycle is the time from the end of one scrub to the end of the next.
	ScrubCycle time.Duration `json:"-"`
}

// Certificate is one that the hub serves. NotAfter is zero while it has none.
type Certificate struct {
	Front    string    `json:"front"`
	NotAfter time.Time `json:"notAfter,omitzero"`
	// Automatic is set if the hub renews it.
	Automatic bool `json:"automatic"`
}

// Problem is something for the operator to do.
type Problem struct {
	// Urgent is set if users are affected now, or files are at risk.
	Urgent  bool     `json:"urgent"`
	Summary string   `json:"summary"`
	Advice  string   `json:"advice"`
	Details []string `json:"details,omitempty"`
}

// Report is how the hub stands.
type Report struct {
	Version string `json:"version"`
	Store   string `json:"store"`
	// StoreError says why the store cannot be used.
	StoreError   string          `json:"storeError,omitempty"`
	Fronts       Fronts          `json:"fronts"`
	Folder       *Folder         `json:"folder,omitempty"`
	Mirrors      []mirror.Status `json:"mirrors"`
	Certificates []Certificate   `json:"certificates,omitempty"`
	Errors       []LoggedError   `json:"recentErrors"`
	Problems     []Problem       `json:"problems"`
}

// Assess sets Problems from the rest, with the urgent ones first.
func (r *Report) Assess(now time.Time) {
	r.Problems = []Problem{}
	if r.StoreError != "" {
		r.urge("The store cannot be used.", "For a data folder, restart the hub, and run 'stowhub check' if that does not help. For any other store, check its address and credentials.", r.StoreError)
	}
	if r.Folder != nil {
		r.assessFolder(*r.Folder, now)
	}
	for _, m := range r.Mirrors {
		r.assessMirror(m)
	}
	for _, c := range r.Certificates {
		r.assessCertificate(c, now)
	}
	if len(r.Errors) > 0 && now.Sub(r.Errors[0].Time) < errorsAge {
		r.warn("The hub has logged errors in the last hour.", "Read them under Recent errors. The log has each in full.")
	}
	slices.SortStableFunc(r.Problems, func(a, b Problem) int { return cmp.Compare(a.rank(), b.rank()) })
}

func (p Problem) rank() int {
	if p.Urgent {
		return 0
	}
	return 1
}

func (r *Report) urge(summary, advice string, details ...string) {
	r.Problems = append(r.Problems, Problem{true, summary, advice, details})
}

func (r *Report) warn(summary, advice string, details ...string) {
	r.Problems = append(r.Problems, Problem{false, summary, advice, details})
}

func (r *Report) assessFolder(f Folder, now time.Time) {
	switch free := humanize.IBytes(uint64(max(f.FreeBytes, 0))); {
	case f.FreeBytes <= f.ReserveBytes:
		r.urge("The disk is full: "+free+" is free, which is within the reserve.", "Enlarge the disk, or purge files and old versions. Writes are refused until then.")
	case f.FreeBytes < f.ReserveBytes+lowSpace:
		r.warn("The disk has only "+free+" free.", "Enlarge it, or purge files and old versions, before writes are refused.")
	}
	if f.DamagedContents > 0 {
		r.urge(fmt.Sprintf("Damaged contents, whose files cannot be read: %d.", f.DamagedContents),
			"Have the files uploaded again, or delete them. A mirror gives them back by itself. 'stowhub check' names them all.", f.DamagedFiles...)
	}
	if f.HasClosed {
		r.urge("Buckets are closed since a repair, and answer 503.", "Stop the hub, and open them with 'stowhub reopen'.", f.Closed...)
	}
	if f.Nameless > 0 {
		r.warn(fmt.Sprintf("Contents that were set aside without a name: %d.", f.Nameless),
			"Stop the hub, and look at them with 'stowhub ls --store DIR --lost'. With the same flags, get saves one and rm removes it.")
	}
	if f.SetAside > 0 {
		r.warn(fmt.Sprintf("Harmed or replaced files that were set aside: %d.", f.SetAside), "They are in lost/ in the data folder. Delete them when you no longer need them.")
	}
	switch {
	case !f.Scrubs:
		r.warn("The scrub is off, so damage shows only when a file is read.", "Set diskSettings.scrubMegabytesPerSecond above 0, and restart.")
	case !f.LastScrub.IsZero() && now.Sub(f.LastScrub)-scrubGrace > f.ScrubCycle:
		r.warn("No scrub has finished since "+f.LastScrub.UTC().Format(time.DateOnly)+".", "Look for read errors in the log, or raise diskSettings.scrubMegabytesPerSecond.")
	}
}

func (r *Report) assessMirror(m mirror.Status) {
	switch {
	case m.State == "down":
		r.urge("The mirror "+m.Name+" is down.", "Check its disk, or its address and credentials. The hub tries again by itself.", m.Error)
	case m.LagSeconds > mirrorLagSeconds:
		r.warn(fmt.Sprintf("The mirror %s is %.0f seconds behind.", m.Name, m.LagSeconds), "Do not fail over until it has caught up. If the lag grows, it needs a faster disk or link.")
	}
	if m.Skipped > 0 {
		r.warn(fmt.Sprintf("Files that the mirror %s lacks: %d.", m.Name, m.Skipped), "The log says why each could not be sent. The next rescan tries them again.", m.LastSkipped)
	}
}

func (r *Report) assessCertificate(c Certificate, now time.Time) {
	advice := "Renew its files. The hub takes them up with no restart."
	if c.Automatic {
		advice = "See that the domain leads here, and that port 80 or 443 is reachable. The log has the cause of each failed try."
	}
	switch day := c.NotAfter.UTC().Format(time.DateOnly); {
	case c.NotAfter.IsZero():
		r.urge(c.Front+" has no certificate yet.", advice)
	case now.After(c.NotAfter):
		r.urge("The certificate of "+c.Front+" expired on "+day+".", advice)
	case c.NotAfter.Sub(now) < certificateNotice:
		r.warn("The certificate of "+c.Front+" expires on "+day+".", advice)
	}
}
