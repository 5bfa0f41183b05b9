package disk

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/anishathalye/porcupine"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/drivers/disk/internal/content"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// A version is an index into the test's contents, or noFile.
const noFile = -1

type callKind int

const (
	readCall callKind = iota
	deleteCall
	writeCall
	// swapCall writes only if the file is at the expected version, which may be noFile.
	swapCall
)

type call struct {
	kind              callKind
	name              string
	version, expected int
}

// outcome is whether a call took effect, and the version that a read or a refused swap saw.
type outcome struct {
	done bool
	saw  int
}

var registers = porcupine.Model{
	Partition: func(history []porcupine.Operation) (parts [][]porcupine.Operation) {
		byName := map[string][]porcupine.Operation{}
		for _, op := range history {
			name := op.Input.(call).name
			byName[name] = append(byName[name], op)
		}
		for _, part := range byName {
			parts = append(parts, part)
		}
		return parts
	},
	Init: func() any { return noFile },
	Step: func(state, input, output any) (bool, any) {
		current, c, got := state.(int), input.(call), output.(outcome)
		switch {
		case c.kind == readCall, c.kind == swapCall && c.expected != current:
			return got == outcome{saw: current}, current
		case c.kind == deleteCall:
			return got == outcome{done: current != noFile}, noFile
		}
		return got == outcome{done: true}, c.version
	},
}

// Few names share few contents, so that deduplicating a content races with freeing it.
func TestHistoriesAreLinearizable(t *testing.T) {
	contents := [][]byte{kit.Noise(10, 1), kit.Noise(content.FrameSize, 2), hexText(content.FrameSize, 3)}
	for seed := range *seeds {
		d := openStore(t, t.TempDir(), Options{})
		var etags []string
		for _, data := range contents {
			info, err := d.Write(t.Context(), at("b/probe"), bytes.NewReader(data), drivers.WriteOptions{})
			kit.Check(t, errors.Join(err, d.Delete(t.Context(), at("b/probe"))))
			etags = append(etags, info.ETag)
		}
		var clock atomic.Int64
		var clients sync.WaitGroup
		histories := make([][]porcupine.Operation, 6)
		for client := range histories {
			random := rand.New(rand.NewPCG(seed, uint64(client)))
			clients.Go(func() {
				for range 120 {
					c := call{callKind(random.IntN(4)), fmt.Sprint("b/", random.IntN(2)), random.IntN(3), random.IntN(4) - 1}
					start := clock.Add(1)
					got, err := perform(t, d, c, contents, etags)
					if err != nil {
						t.Errorf("seed %d, %+v: %v", seed, c, err)
					}
					histories[client] = append(histories[client], porcupine.Operation{Input: c, Call: start, Output: got, Return: clock.Add(1)})
				}
			})
		}
		clients.Wait()
		if !porcupine.CheckOperations(registers, slices.Concat(histories...)) {
			t.Fatalf("seed %d: the history is not linearizable", seed)
		}
		left := files{}
		for _, name := range []string{"b/0", "b/1"} {
			if data, err := get(d, name, drivers.Range{}); err == nil {
				left[name] = data
			}
		}
		audit(t, d, left)
		kit.Check(t, d.Close())
	}
}

func perform(t *testing.T, d *Driver, c call, contents [][]byte, etags []string) (outcome, error) {
	var opts drivers.WriteOptions
	switch {
	case c.kind == readCall:
		data, err := get(d, c.name, drivers.Range{})
		if errors.Is(err, drivers.ErrNotFound) {
			return outcome{saw: noFile}, nil
		}
		version := slices.IndexFunc(contents, func(content []byte) bool { return bytes.Equal(content, data) })
		if version < 0 {
			err = errors.Join(err, errors.New("read bytes that nobody wrote"))
		}
		return outcome{saw: version}, err
	case c.kind == deleteCall:
		if err := d.Delete(t.Context(), at(c.name)); !errors.Is(err, drivers.ErrNotFound) {
			return outcome{done: true}, err
		}
		return outcome{}, nil
	case c.kind == swapCall && c.expected == noFile:
		opts.Condition.IfAbsent = true
	case c.kind == swapCall:
		opts.Condition.IfMatch = []string{etags[c.expected]}
	}
	_, err := d.Write(t.Context(), at(c.name), bytes.NewReader(contents[c.version]), opts)
	if unmet, ok := errors.AsType[*drivers.PreconditionError](err); ok {
		return outcome{saw: slices.Index(etags, unmet.ETag)}, nil
	}
	return outcome{done: true}, err
}
