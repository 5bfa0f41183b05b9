package recovery

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/drivers/disk/internal/folder"
	"github.com/stowhub/stowhub/drivers/disk/internal/index"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
	"github.com/stowhub/stowhub/drivers/disk/internal/store"
	"github.com/stowhub/stowhub/internal/store/records"
)

// A rewrite needs room for the small contents, for so much a file and a logged change, and a margin.
const roomPerFile, roomPerChange, roomMargin = 1024, 256, 16 << 20

// rewrite gives a store a new journal that says what its index does, and closes source. That is the
// upgrade from format 1, and the repair of a journal with holes. Only a Salvage source may be harmed.
func rewrite(ctx context.Context, source *store.Store, opts store.Options) (lost index.Unreadable, err error) {
	claim := source.Claim
	if err = claim.Remove(draftDir, readyDir); err == nil {
		err = checkRoom(source)
	}
	if err == nil {
		lost, err = writeDraft(ctx, source, opts)
	}
	if err = errors.Join(err, source.Close()); err != nil {
		return lost, errors.Join(err, claim.Remove(draftDir))
	}
	return lost, swap(claim, opts.Log)
}

func checkRoom(source *store.Store) error {
	state := source.State()
	needed := state.SmallBytes + state.Total.Files*roomPerFile + int64(min(state.LastChange, source.KeptChanges*5/4))*roomPerChange + roomMargin
	if free, known := source.Free(); known && free < needed {
		return fmt.Errorf("%w: writing its journal needs %s free, and there are %s; nothing was changed",
			drivers.ErrFull, humanize.IBytes(uint64(needed)), humanize.IBytes(uint64(free)))
	}
	return nil
}

func writeDraft(ctx context.Context, source *store.Store, opts store.Options) (lost index.Unreadable, err error) {
	claim := *source.Claim
	claim.Folder, claim.Format.Version = source.Sub(draftDir), folder.Version
	next := uint32(1)
	if source.Journal != nil {
		// No index of the old journal can then pass for one that is ahead of the new.
		next = max(source.Journal.Next(), source.State().Cursor.Segment+1) + 1
	}
	if err := journal.Create(&claim, source.Space, next, journal.History{}); err != nil {
		return lost, err
	}
	opts.Mode, opts.ReserveBytes, opts.Log = store.Writable, 0, errorsOnly(opts.Log)
	draft, err := store.Open(ctx, &claim, opts)
	if err != nil {
		return lost, err
	}
	t := newTranscript(source, draft)
	if err = t.run(ctx); err == nil {
		err = t.conclude(ctx)
	}
	if err = errors.Join(err, draft.Close()); err == nil && source.Journal == nil && t.damage == nil && len(source.Findings().Losses) == 0 {
		err = errors.Join(claim.Write(supersedesFile, folder.Text(nil)), claim.Sync())
	}
	return t.lost, err
}

// conclude reads the draft back, and gives it the source's history with what has been lost.
func (t *transcript) conclude(ctx context.Context) error {
	if t.damage != nil && t.source.Mode != store.Salvage {
		return fault.NeedsRepair(fault.Cause(t.damage))
	}
	for _, segment := range t.draft.Journal.Segments() {
		verdict, err := t.draft.Journal.Audit(segment, func(int) error { return ctx.Err() })
		if err == nil && verdict != (journal.Verdict{}) {
			err = errors.New("the new journal does not read back as it was written")
		}
		if err != nil {
			return err
		}
	}
	history, spans := t.source.History(), slices.DeleteFunc(slices.Clone(t.lost.Spans), holdsNoGuard)
	history.LastChange = max(t.source.State().LastChange, t.draft.State().LastChange)
	lostChanges := len(t.source.Findings().Losses) > 0
	if lostChanges {
		spans = []journal.PathSpan{journal.EveryPath}
	}
	if lostChanges || len(t.lost.Spans) > 0 {
		// No listener can go on from an id that it has, and a mirror gives back what it has.
		history.BeginEpoch(0)
		history.Losses, history.LossAt = history.Losses+1, history.LastChange
	}
	if len(spans) > 0 {
		if history.Doubt != nil {
			spans = append(spans, history.Doubt.Spans...)
		}
		history.Doubt = &journal.Doubt{Spans: spans}
	}
	return t.draft.Journal.EditHistory(func(h *journal.History) { *h = history })
}

// holdsNoGuard reports a span that lies within one bucket of ordinary files, or is one key.
func holdsNoGuard(span journal.PathSpan) bool {
	if path, isOne := span.OnlyPath(); isOne {
		_, guards := records.GuardedBy(index.ParsePath(path))
		return !guards
	}
	from := index.ParsePath(string(span.From))
	return bytes.HasPrefix(span.To, []byte(from.Bucket+"/")) && bytes.HasPrefix(span.From, []byte(from.Bucket+"/")) && !records.Guards(from)
}
