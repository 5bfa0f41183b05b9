package index

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func valueOf(t *testing.T, from getter, key string) []byte {
	value, _, err := lookup(from, []byte(key), cloned)
	kit.Check(t, err)
	return value
}

func TestLookupsAndListingsShowEachCommitWhereverItIs(t *testing.T) {
	db := kit.Must(pebble.Open("", &pebble.Options{FS: vfs.NewMem(), DisableWAL: true}))
	b, want, random := newBacklog(db, 0), changes{}, rand.New(rand.NewPCG(1, 2))
	defer fault.CloseQuietly(db)
	defer b.drainers.Wait()
	someKey := func() string {
		if n := random.IntN(60); n >= 20 {
			return fmt.Sprint(string(entryTag), "bucket/", n)
		}
		return string(contentKey(content.ID{byte(random.IntN(20))}))
	}
	for step := range 5000 {
		// Some values are too large for the cache, and some fill the backlog at once.
		size := []int{100, 100, 100, 100, 2000, 2000, recentBytes / 512, maxBacklogBytes}[random.IntN(7+step%100/99)]
		value := fmt.Append(append(make([]byte, size), byte(step)), step)
		value[0] = byte(random.IntN(20))
		commit := changes{someKey(): value, someKey(): nil}
		kit.Check(t, b.commit(commit))
		maps.Copy(want, commit)
		if key := someKey(); !bytes.Equal(valueOf(t, b, key), want[key]) {
			t.Fatalf("step %d: %q is not as it was last committed", step, key)
		}
		if step%97 > 0 {
			continue
		}
		maps.DeleteFunc(want, func(_ string, value []byte) bool { return value == nil })
		listed := changes{}
		kit.Check(t, (&Index{source: b}).each(keySpan{}, func(key, value []byte) error {
			listed[string(key)] = bytes.Clone(value)
			return nil
		}))
		if !maps.EqualFunc(listed, want, bytes.Equal) {
			t.Fatalf("step %d: the listing is not what was committed", step)
		}
	}
}

// slowTable lets something happen between reading a value and returning it.
type slowTable struct {
	values    changes
	meanwhile func()
}

func (s *slowTable) Get(key []byte) ([]byte, io.Closer, error) {
	defer s.meanwhile()
	return asFound(s.values[string(key)])
}

func TestALookupThatAChangeOvertookIsNotCached(t *testing.T) {
	const key = string(entryTag) + "bucket/name"
	older, newer := kit.Noise(60, 1), kit.Noise(60, 2)
	for _, change := range [][2][]byte{{older, newer}, {older, nil}, {nil, newer}} {
		table := &slowTable{values: changes{key: change[0]}}
		r := newRecent(table, 0)
		table.meanwhile = func() {
			table.values, table.meanwhile = changes{key: change[1]}, func() {}
			r.learn(table.values)
		}
		for i, want := range [][]byte{change[0], change[1], change[1]} {
			if got := valueOf(t, r, key); !bytes.Equal(got, want) {
				t.Errorf("lookup %d gives %x, not %x", i, got, want)
			}
		}
	}
}
