package index

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/journal"
)

// FuzzOps holds that any head is refused or survives being written again.
func FuzzOps(f *testing.F) {
	path, stored := drivers.Path{Bucket: "b", Name: "n"}, Content{Damaged: true}
	stored.ID, stored.Size, stored.CopyID = content.ID{1}, 70_000, "copy"
	var head []byte
	for _, op := range []Op{
		{Kind: OpStore, Content: stored},
		{Kind: OpPut, Path: path, Change: 7, Entry: Entry{ID: stored.ID, ETag: content.ETagOf(stored.ID), Attributes: "more", Inline: true, Bytes: "x"}},
		{Kind: OpKill, Path: path, Replaces: journal.Place{Segment: 1, Offset: 2}},
		{Kind: OpVerdict, Content: stored},
		{Kind: OpNote, Note: ScrubNote, Value: "v"},
		{Kind: OpLog, Path: path, Change: 3, Deleted: true},
	} {
		head = op.appendTo(head)
		f.Add(head)
		f.Add(head[:len(head)-1])
	}
	decode := func(head []byte) (ops []Op, again []byte, err error) {
		err = EachOp(head, func(op *Op) error {
			ops, again = append(ops, *op), op.appendTo(again)
			return nil
		})
		return ops, again, err
	}
	if _, again, err := decode(head); err != nil || !bytes.Equal(again, head) {
		f.Fatalf("the steps do not read back: %v", err)
	}
	f.Fuzz(func(t *testing.T, head []byte) {
		ops, again, err := decode(head)
		if err != nil {
			return
		}
		if same, _, err := decode(again); err != nil || !slices.Equal(same, ops) {
			t.Errorf("%+v became %+v: %v", ops, same, err)
		}
	})
}
