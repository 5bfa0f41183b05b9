package keystream

import (
	"bytes"
	"encoding/hex"
	"io"
	"os"
	"testing"
	"testing/iotest"
)

func TestTheStreamIsAESInCounterMode(t *testing.T) {
	// openssl enc -aes-256-ctr -K 0 -iv 0 </dev/zero
	const want = "dc95c078a2408989ad48a21492842087530f8afbc74536b9a963b4f1c4cb738bcea7403d4d606b6e"
	for offset := range len(want) / 2 {
		got := make([]byte, len(want)/2-offset)
		New([32]byte{}).Apply(got, int64(offset))
		if hex.EncodeToString(got) != want[2*offset:] {
			t.Errorf("from %d the stream is %x", offset, got)
		}
	}
}

func TestATempFileHoldsNoPlainText(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	line := []byte("a line of plain text\n")
	var onDisk [2][]byte
	for i := range onDisk {
		file, err := CreateTemp()
		if err != nil {
			t.Fatal(err)
		}
		for range 100 {
			if _, err := file.Write(line); err != nil {
				t.Fatal(err)
			}
		}
		if err := iotest.TestReader(io.NewSectionReader(file, 0, file.Size()), bytes.Repeat(line, 100)); err != nil {
			t.Error(err)
		}
		onDisk[i], _ = io.ReadAll(io.NewSectionReader(file.file, 0, file.Size()))
		file.Discard()
	}
	if bytes.Contains(onDisk[0], []byte("plain text")) || bytes.Equal(onDisk[0], onDisk[1]) {
		t.Error("the files are not each under a key of their own")
	}
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}
}
