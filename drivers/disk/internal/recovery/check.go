package recovery

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/store/records"
)

// Kind is that of a Problem. Package disk says what each means.
type Kind string

// The kinds.
const (
	Damaged  Kind = "damaged"
	Lost     Kind = "lost"
	BadIndex Kind = "index"
	BadCopy  Kind = "copy"
	Closed   Kind = "closed"
	Orphan   Kind = "orphan"
	SetAside Kind = "aside"
)

// Problem is one finding.
type Problem struct {
	Kind     Kind
	Path     string
	Detail   string
	Repaired bool

	// id is the content of a Damaged file.
	id content.ID
}

// CheckOptions configure Check.
type CheckOptions struct {
	Store    store.Options
	Repair   bool
	From     records.Reader
	Progress func(done, total int64)
}

// Report is the outcome of Check.
type Report struct {
	Files, Contents int64
	Problems        []Problem
}

// survey is what a store holds, and what is wrong with it.
type survey struct {
	Report
	store *store.Store
	opts  CheckOptions

	// damage is why a content is no good, and nil for one that is only on record as damaged.
	damage         map[content.ID]error
	harmedSegments []uint32
	hasHoles       bool
}

// Check reads all of a store, and with Repair mends what it can.
func Check(ctx context.Context, claim *folder.Claim, opts CheckOptions) (Report, error) {
	resumes := opts.Repair && errors.Is(refuseInterrupted(claim), errInterrupted)
	if opts.Repair && claim.Format.Version > 1 {
		if err := finishSwap(claim, opts.Store.Log); err != nil {
			return Report{}, err
		}
	}
	opts.Store.Mode = store.Salvage
	source, err := Open(ctx, claim, opts.Store)
	if err != nil {
		return Report{}, err
	}
	s := &survey{store: source, opts: opts, damage: map[content.ID]error{}}
	if history := source.History(); resumes && history.Losses > 0 && history.LossAt == source.State().LastChange {
		s.report(Lost, "", "the repair that was interrupted found changes lost")
	}
	for _, step := range []func(context.Context) error{s.auditJournal, s.compareIndex, s.verifyContents, s.nameFiles, s.findOrphans} {
		if err = step(ctx); err != nil {
			break
		}
	}
	if err == nil && opts.Repair {
		err = s.repair(ctx)
	}
	if err == nil {
		err = s.listWhatWaits(ctx)
	}
	slices.SortFunc(s.Problems, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Path, b.Path), cmp.Compare(a.Detail, b.Detail))
	})
	s.Problems = slices.Compact(s.Problems)
	return s.Report, errors.Join(err, s.store.Close())
}

func (s *survey) report(kind Kind, path, format string, args ...any) {
	s.Problems = append(s.Problems, Problem{Kind: kind, Path: path, Detail: fmt.Sprintf(format, args...)})
}

func (s *survey) reportHarms(harms ...folder.Harm) {
	for _, harm := range harms {
		s.report(BadCopy, "", "%s: %s", harm.File, harm.Detail)
	}
}

func (s *survey) auditJournal(ctx context.Context) error {
	s.reportHarms(s.store.Harms...)
	j := s.store.Journal
	if j == nil {
		return nil
	}
	s.reportHarms(j.RosterHarms...)
	for _, segment := range j.Segments() {
		verdict, err := j.Audit(segment, func(int) error { return ctx.Err() })
		if err != nil {
			return err
		}
		if verdict.WitnessMayBeTorn && verdict.Main == nil {
			continue
		}
		for _, harm := range []*folder.Harm{verdict.Main, verdict.Witness} {
			if harm != nil {
				s.reportHarms(*harm)
				s.harmedSegments = append(s.harmedSegments, segment.Number)
			}
		}
	}
	holes, err := j.Holes()
	s.hasHoles = len(holes) > 0
	return err
}

// compareIndex leaves the store with an index that can be read, since View rebuilds one that cannot.
func (s *survey) compareIndex(ctx context.Context) (err error) {
	switch found := s.store.Findings(); {
	case s.store.Journal == nil, found.IndexFlaw != nil:
	case s.hasHoles || len(found.Losses) > 0:
		err = s.store.View(ctx, func(x *index.Index) error { return x.ReadAll(ctx) })
	default:
		var rebuilt *index.Index
		if rebuilt, err = s.store.BuildInMemory(ctx); err == nil {
			err = errors.Join(s.store.View(ctx, func(x *index.Index) error { return x.Compare(ctx, rebuilt) }), rebuilt.Close())
		}
	}
	found := s.store.Findings()
	if found.IndexFlaw != nil {
		s.report(BadIndex, "", "%v", found.IndexFlaw)
	}
	for _, loss := range found.Losses {
		s.report(Lost, "", "%v", loss)
	}
	return err
}

// salvage runs a walk that goes on past damage, which only an index of format 1 has by now.
func (s *survey) salvage(ctx context.Context, walk func(*index.Index) (whole bool, err error)) error {
	x, err := s.store.Settled(ctx)
	if err != nil {
		return err
	}
	whole, err := walk(x)
	if !whole && err == nil {
		s.report(BadIndex, "", "a part of the index cannot be read")
	}
	return err
}

func (s *survey) verifyContents(ctx context.Context) error {
	var done int64
	total := s.store.State().UniqueBytes
	step := func(bytes int) error {
		if done += int64(bytes); s.opts.Progress != nil {
			s.opts.Progress(min(done, total), total)
		}
		return ctx.Err()
	}
	return s.salvage(ctx, func(x *index.Index) (bool, error) {
		return x.SalvageContents(ctx, func(c index.Content) error {
			cause := s.store.Verify(ctx, c, step)
			if cause != nil && !fault.IsDamage(cause) {
				return cause
			}
			if cause != nil || c.Damaged {
				s.damage[c.ID] = cause
			}
			return nil
		})
	})
}

func (s *survey) nameFiles(ctx context.Context) error {
	return s.salvage(ctx, func(x *index.Index) (bool, error) {
		lost, err := x.SalvageEntries(ctx, func(path drivers.Path, e index.Entry) error {
			if x.IsFormat1 && s.damage[e.ID] == nil {
				// Damage may have hidden its content from the walk.
				if err := s.store.Reach(x, e); fault.IsDamage(err) {
					s.damage[e.ID] = err
				}
			}
			if s.Files++; s.damage[e.ID] != nil && !e.Inline {
				s.Problems = append(s.Problems, Problem{Kind: Damaged, Path: path.String(), Detail: fault.WithoutAdvice(s.damage[e.ID]), id: e.ID})
			}
			return nil
		})
		s.reportLost(lost)
		if err != nil || !x.IsFormat1 {
			return true, err
		}
		if err = x.ReadAll(ctx); fault.IsDamage(err) {
			return false, nil
		}
		return true, err
	})
}

func (s *survey) reportLost(lost index.Unreadable) {
	for _, path := range lost.Names {
		s.report(Lost, path, "its record in the index cannot be read")
	}
	for _, span := range lost.Spans {
		if _, isOne := span.OnlyPath(); !isOne {
			s.report(Lost, "", "%s", describe(span))
		}
	}
}

func describe(span journal.PathSpan) string {
	return fmt.Sprintf("names between %q and %q may be lost", bytes.TrimRight(span.From, "\x00"), bytes.TrimRight(span.To, "\x00"))
}

func (s *survey) findOrphans(ctx context.Context) error {
	err := s.store.Files.Each(ctx, func(file content.File) error {
		used, err := s.store.Uses(ctx, file)
		if !used && err == nil {
			s.report(Orphan, "", "no name refers to %s", s.store.Files.Path(file))
		}
		if fault.IsDamage(err) {
			return nil
		}
		return err
	})
	if err != nil || s.store.Journal == nil {
		return err
	}
	strays, err := s.store.Journal.Strays()
	for _, path := range strays {
		s.report(Orphan, "", "%s is no longer part of the journal", path)
	}
	return err
}

// listWhatWaits reports what only the operator can decide on.
func (s *survey) listWhatWaits(ctx context.Context) error {
	if s.Contents = s.store.State().Contents; s.opts.Repair {
		s.Files = s.store.State().Total.Files
	}
	closed, err := s.store.ClosedBuckets(ctx)
	if err != nil {
		return err
	}
	for _, bucket := range closed {
		s.report(Closed, bucket, "its private marks, revocations or reservation may be lost")
	}
	if s.store.History().Doubt != nil && len(closed) == 0 {
		s.report(Closed, "", "addresses that have no files here may have lost a revocation")
	}
	nameless, err := store.Get(ctx, s.store, func(x *index.Index) (drivers.Usage, error) { return x.Usage(records.LostBucket) })
	if err != nil && !fault.IsDamage(err) {
		return err
	}
	if nameless.Files > 0 {
		s.report(SetAside, records.LostBucket, "contents that no name referred to: %d, of %d bytes", nameless.Files, nameless.Bytes)
	}
	lost := s.store.Sub(folder.LostDir)
	names, err := lost.List()
	for _, name := range names {
		s.report(SetAside, "", "%s", lost.Path(name))
	}
	return err
}
