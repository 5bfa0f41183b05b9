package linagw

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestFileOperations(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		for _, file := range []string{"", "\x00", "a\x00b", kit.NoiseString(smallPayload-sealOverhead, 0), kit.NoiseString(smallPayload, 0), kit.NoiseString(smallPayload+1, 0), strings.Repeat("text ", 100_000)} {
			p.write("pics\x00dir/f", file).is(statusSuccess)
			kit.Equal(t, p.read("pics\x00dir/f").is(statusSuccess) == file, true)
			kit.Equal(t, s.stored("lina_pics/dir/f") == file, true)
		}
		p.read("dir/f").is(statusNotFound)
		p.remove("pics\x00dir/f").is(statusSuccess)
		p.remove("pics\x00dir/f").is(statusNotFound)
		p.read("pics\x00dir/f").is(statusNotFound)
	})
}

func TestIdentifiers(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		const address = "1BgGZ9tcN4rm9KBzDn7KprQz87SZ26SAMH"
		for identifier, path := range map[string]string{
			"a": "lina_default/a", "\x00b": "lina_default/b", "default\x00c": "lina_default/c", "/d//e": "lina_default/d/e",
			"..\x00f":                          "lina_../f",
			address + "\x00f":                  "lina_" + address + "/f",
			address + "-auth\x00authTimestamp": "lina_" + address + "-auth/authTimestamp",
			"stowhub-state\x00lina-token-key":  "lina_stowhub-state/lina-token-key",
			strings.Repeat("n", 255):           "lina_default/" + strings.Repeat("n", 255),
		} {
			p.write(identifier, identifier).is(statusSuccess)
			kit.Equal(t, s.stored(path), identifier)
		}
		for _, bad := range []string{"", "b\x00", "../" + address + "/f", "x/../" + address + "\x00f", "a/b\x00f", "b\x00f\x00g", "a\nb", "\xff", strings.Repeat("b", 59) + "\x00f"} {
			p.write(bad, kit.NoiseString(100_000, 0)).is(statusInvalidName)
			p.read(bad).is(statusInvalidName)
			p.remove(bad).is(statusInvalidName)
		}
	})
}

func TestNoFlagChangesWhatAnotherNameReads(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		shared := strings.Repeat("shared ", 20_000)
		p.write("other", shared).is(statusSuccess)
		// This includes every pattern of the reserved bits.
		for flags := range byte(32) {
			for _, file := range []string{shared, fmt.Sprint(flags)} {
				p.call(opWrite|flags, "f", p.payload(file)).is(statusSuccess)
				kit.Equal(t, p.call(opRead|flags, "f", p.token).is(statusSuccess) == file, true)
			}
			kit.Equal(t, s.stored("lina_default/other") == shared, true)
		}
	})
}

func TestTypeComesFromTheName(t *testing.T) {
	s := start(t, Options{})
	for name, want := range map[string]string{"cat.PNG": "image/png", "README": "application/octet-stream"} {
		s.dial().write(name, "x").is(statusSuccess)
		info, err := s.store.Stat(t.Context(), drivers.Path{Bucket: "lina_default", Name: name})
		kit.Check(t, err)
		kit.Equal(t, info.ContentType, want)
	}
}

func TestPipelining(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		read, remove := encodeFrame(opRead, []byte("f"), []byte(p.token)), encodeFrame(opDelete, []byte("f"), []byte(p.token))
		p.send(slices.Concat(p.writeFrame("f", "one"), read, p.writeFrame("..", "bad"), p.writeFrame("f", "two"), read, remove, read))
		p.receive().is(statusSuccess)
		kit.Equal(t, p.receive().is(statusSuccess), "one")
		p.receive().is(statusInvalidName)
		p.receive().is(statusSuccess)
		kit.Equal(t, p.receive().is(statusSuccess), "two")
		p.receive().is(statusSuccess)
		p.receive().is(statusNotFound)
	})
}

func TestReadsDuringOverwritesHaveTheRightChecksum(t *testing.T) {
	s := start(t, Options{})
	versions := []string{kit.NoiseString(100_000, 0), "x" + kit.NoiseString(100_000, 0)}
	p := s.dial()
	p.write("f", versions[0]).is(statusSuccess)
	var writer sync.WaitGroup
	defer writer.Wait()
	writer.Go(func() {
		for i := range 100 {
			_, err := s.store.Write(t.Context(), drivers.Path{Bucket: "lina_default", Name: "f"}, bytes.NewReader([]byte(versions[i%2])), drivers.WriteOptions{})
			kit.Equal(t, err, nil)
		}
	})
	for range 200 {
		kit.Equal(t, slices.Contains(versions, p.read("f").is(statusSuccess)), true)
	}
}

func TestAnOutageIsNeverNotFound(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		kit.Check(t, s.store.Close())
		p.write("f", "x").is(statusStoreFailed)
		p.remove("f").is(statusStoreFailed)
		p.read("f").is(statusInternal)
	})
}
