package disk

import (
	"bytes"
	"context"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"
)

// keySpan is the keys from lower up to, and not including, upper.
type keySpan struct{ lower, upper []byte }

func (s keySpan) holds(key []byte) bool {
	return bytes.Compare(s.lower, key) <= 0 && bytes.Compare(key, s.upper) < 0
}

// visitor is given a record, whose bytes are valid only during the call.
type visitor func(key, value []byte) error

func walkTag(ctx context.Context, db *pebble.DB, tag byte, visit visitor) (gaps []keySpan, err error) {
	return walk(ctx, db, []byte{tag}, []byte{tag + 1}, visit)
}

// walk visits the records that can be read, in order, and returns the spans that damage hides.
func walk(ctx context.Context, db *pebble.DB, lower, upper []byte, visit visitor) (gaps []keySpan, err error) {
	rest := keySpan{lower, upper}
	for {
		if rest.lower, err = walkUntilDamage(ctx, db, rest, visit); rest.lower == nil || err != nil {
			return gaps, err
		}
		gap := keySpan{lower: rest.lower}
		if gap.upper, err = endOfDamage(db, rest); err != nil {
			return gaps, err
		}
		gaps, rest.lower = append(gaps, gap), gap.upper
	}
}

// walkUntilDamage returns the least key that it could not vouch for, or nil at the span's end.
func walkUntilDamage(ctx context.Context, db *pebble.DB, span keySpan, visit visitor) ([]byte, error) {
	if bytes.Equal(span.lower, span.upper) {
		return nil, nil
	}
	iter, err := db.NewIter(&pebble.IterOptions{LowerBound: span.lower, UpperBound: span.upper})
	if err != nil {
		return nil, unavailable(err)
	}
	defer closeQuietly(iter)
	next := bytes.Clone(span.lower)
	for iter.First(); iter.Valid(); iter.Next() {
		value, err := iter.ValueAndErr()
		if err != nil {
			break
		}
		if err := errors.Join(ctx.Err(), visit(iter.Key(), value)); err != nil {
			return nil, err
		}
		next = append(append(next[:0], iter.Key()...), 0)
	}
	if err := unavailable(iter.Error()); !isDamage(err) {
		return nil, err
	}
	return next, nil
}

// endOfDamage returns where reading can go on, in a span that starts with damage. It reads
// backwards from the nearest edge of a table, since a seek into damage fails.
func endOfDamage(db *pebble.DB, span keySpan) ([]byte, error) {
	levels, err := db.SSTables()
	if err != nil {
		return nil, unavailable(err)
	}
	for _, table := range slices.Concat(levels...) {
		if edge := append(bytes.Clone(table.Largest.UserKey), 0); span.holds(edge) && !bytes.Equal(edge, span.lower) {
			span.upper = edge
		}
	}
	iter, err := db.NewIter(&pebble.IterOptions{LowerBound: span.lower, UpperBound: span.upper})
	if err != nil {
		return nil, unavailable(err)
	}
	defer closeQuietly(iter)
	end := span.upper
	for iter.Last(); iter.Valid() && !bytes.Equal(iter.Key(), span.lower); iter.Prev() {
		end = bytes.Clone(iter.Key())
	}
	return end, nil
}
