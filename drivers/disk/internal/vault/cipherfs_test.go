package vault

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"testing/iotest"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/stowhub/stowhub/drivers/disk/internal/fault"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func writeInParts(t *testing.T, file vfs.File, plain []byte) {
	for part := range slices.Chunk(plain, 77) {
		_, err := file.Write(bytes.Clone(part))
		kit.Check(t, err)
	}
	kit.Check(t, file.Close())
}

func TestTheSameBytesAreNeverEncryptedAlike(t *testing.T) {
	disk := vfs.NewMem()
	fs, plain := New(&Key{1}).WrapFS(disk), bytes.Repeat([]byte("plain"), 200)
	onDisk := func(name string) []byte {
		file := fault.Must(fs.Open(name))
		kit.Check(t, errors.Join(iotest.TestReader(file, plain), file.Close()))
		return bytes.Clone(fault.Must(disk.UnsafeGetFileDataBuffer(name)))
	}
	writeInParts(t, fault.Must(fs.Create("old", vfs.WriteCategoryUnspecified)), plain)
	old := onDisk("old")
	writeInParts(t, fault.Must(fs.ReuseForWrite("old", "new", vfs.WriteCategoryUnspecified)), plain)
	if recycled := onDisk("new"); len(recycled) != len(old) || bytes.Equal(recycled[headerSize:], old[headerSize:]) {
		t.Error("the same bytes at the same place were encrypted alike")
	}
}

func TestDamageToASaltIsSurvivedOrNoticed(t *testing.T) {
	for _, flips := range [][]int{{5}, {saltSize + 5}, {secondStamp + 5}, {5, secondStamp + 5}} {
		disk := vfs.NewMem()
		fs, plain := New(&Key{1}).WrapFS(disk), []byte("plain")
		writeInParts(t, fault.Must(fs.Create("f", vfs.WriteCategoryUnspecified)), plain)
		for _, at := range flips {
			fault.Must(disk.UnsafeGetFileDataBuffer("f"))[at] ^= 1
		}
		if file, err := fs.Open("f"); len(flips) == 1 {
			kit.Check(t, err)
			kit.Check(t, iotest.TestReader(file, plain))
		} else if !errors.Is(err, errBadStamp) {
			t.Errorf("with both copies damaged: %v", err)
		}
	}
}
