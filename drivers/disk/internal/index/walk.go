package index

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
)

// keySpan is the keys from lower up to, and not including, upper.
type keySpan struct{ lower, upper []byte }

func (s keySpan) holds(key []byte) bool {
	return bytes.Compare(s.lower, key) <= 0 && bytes.Compare(key, s.upper) < 0
}

// visitor is given a record, whose bytes are valid only during the call.
type visitor func(key, value []byte) error

func tagSpan(tag byte) keySpan { return keySpan{[]byte{tag}, []byte{tag + 1}} }

// walk visits the records that can be read, in order, and returns the spans that damage hides.
func (x *Index) walk(ctx context.Context, rest keySpan, visit visitor) (gaps []keySpan, err error) {
	for {
		if rest.lower, err = x.walkUntilDamage(ctx, rest, visit); rest.lower == nil || err != nil {
			return gaps, err
		}
		gap := keySpan{lower: rest.lower}
		if gap.upper, err = x.endOfDamage(rest); err != nil {
			return gaps, err
		}
		gaps, rest.lower = append(gaps, gap), gap.upper
	}
}

// walkUntilDamage returns the least key that it could not vouch for, or nil at the span's end.
func (x *Index) walkUntilDamage(ctx context.Context, span keySpan, visit visitor) ([]byte, error) {
	if bytes.Equal(span.lower, span.upper) {
		return nil, nil
	}
	next := bytes.Clone(span.lower)
	var refusal error
	err := x.each(span, func(key, value []byte) error {
		if refusal = errors.Join(ctx.Err(), visit(key, value)); refusal != nil {
			return Stop
		}
		next = append(append(next[:0], key...), 0)
		return nil
	})
	if !fault.IsDamage(err) {
		return nil, errors.Join(err, refusal)
	}
	return next, nil
}

// endOfDamage returns where reading can go on, in a span that starts with damage. It reads
// backwards from the nearest edge of a table, since a seek into damage fails.
func (x *Index) endOfDamage(span keySpan) ([]byte, error) {
	levels, err := x.db.SSTables()
	if err != nil {
		return nil, failure(err)
	}
	for _, table := range slices.Concat(levels...) {
		if edge := append(bytes.Clone(table.Largest.UserKey), 0); span.holds(edge) && !bytes.Equal(edge, span.lower) {
			span.upper = edge
		}
	}
	iter, err := x.source.NewIter(&pebble.IterOptions{LowerBound: span.lower, UpperBound: span.upper})
	if err != nil {
		return nil, failure(err)
	}
	defer fault.CloseQuietly(iter)
	end := span.upper
	for iter.Last(); iter.Valid() && !bytes.Equal(iter.Key(), span.lower); iter.Prev() {
		end = bytes.Clone(iter.Key())
	}
	return end, nil
}
