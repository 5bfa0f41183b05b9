package linagw

import (
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

// Frames captured from LiNaStore's Python client, with replies that it accepted.
const (
	capturedWrite       = "8005782e62696e030000008f4c05df610062"
	capturedRead        = "400a7069637300782e62696e00000000d34c8e59"
	capturedReadReply   = "000a7069637300782e62696e03000000f24703fd610062"
	capturedDelete      = "c005782e62696e00000000e978f4b7"
	capturedEmptyReply  = "0005782e62696e00000000e978f4b7"
	capturedAuth        = "600561646d696e0300000006a77e55707700"
	capturedAuthReply   = "00003000000021b91e9f0030303030303030302d303030302d343030302d383030302d3030303030303030303030310034313032343434383030"
	capturedSealedWrite = "8005782e62696e440000002a4899af30303030303030302d303030302d343030302d383030302d3030303030303030303030310062b370f940e588e82aa692e36d631423c082f06caae40411b65980b7f3f239"
	capturedTokenRead   = "4005782e62696e2500000090e93a1d30303030303030302d303030302d343030302d383030302d30303030303030303030303100"
	capturedFileReply   = "0005782e62696e030000008f4c05df610062"

	capturedFile  = "a\x00b"
	capturedToken = "00000000-0000-4000-8000-000000000001"
)

func unhex(t testing.TB, text string) []byte {
	data, err := hex.DecodeString(text)
	kit.Check(t, err)
	return data
}

// exchange takes the reply with a single read, as some clients do.
func (p *peer) exchange(request []byte, wantReply string) {
	p.Helper()
	p.send(request)
	reply := make([]byte, 512)
	n, err := p.conn.Read(reply)
	kit.Check(p, err)
	kit.Equal(p, hex.EncodeToString(reply[:n]), wantReply)
}

func TestCapturedOpenFrames(t *testing.T) {
	s := start(t, Options{})
	p := s.dial()
	p.exchange(unhex(t, capturedWrite), capturedEmptyReply)
	kit.Equal(t, s.stored("lina_default/x.bin"), capturedFile)
	p.write("pics\x00x.bin", capturedFile).is(statusSuccess)
	p.exchange(unhex(t, capturedRead), capturedReadReply)
	p.exchange(unhex(t, capturedDelete), capturedEmptyReply)
	kit.Equal(t, s.stored("lina_default/x.bin"), absent)
}

// The captured token is not one that a gateway issues, so its frames are taken apart.
func TestCapturedAuthFrames(t *testing.T) {
	dataOf := func(frame string) []byte {
		r, err := readRequest(bytes.NewReader(unhex(t, frame)))
		kit.Check(t, err)
		data, err := io.ReadAll(r)
		kit.Check(t, err)
		return data
	}
	plain, err := unseal([]byte(capturedToken), dataOf(capturedSealedWrite)[tokenLength+1:])
	kit.Check(t, err)
	kit.Equal(t, string(plain), capturedFile)

	p := start(t, Options{Users: adminOnly(t)}).dial()
	p.send(unhex(t, capturedAuth))
	data := p.receive().is(statusSuccess)
	p.token = data[1 : 1+tokenLength]
	kit.Equal(t, len(data), len(dataOf(capturedAuthReply)))
	kit.Equal(t, data[:1]+capturedToken+data[1+tokenLength:2+tokenLength]+"4102444800", string(dataOf(capturedAuthReply)))

	for _, foreign := range []string{capturedSealedWrite, capturedTokenRead} {
		p.send(unhex(t, foreign))
		p.receive().is(statusUnauthorized)
	}
	p.write("x.bin", capturedFile).is(statusSuccess)
	ours := bytes.Replace(dataOf(capturedTokenRead), []byte(capturedToken), []byte(p.token), 1)
	p.exchange(encodeFrame(opRead, []byte("x.bin"), ours), capturedFileReply)
}

func addCapturedFrames(f *testing.F) {
	for _, frame := range []string{
		capturedWrite, capturedRead, capturedDelete, capturedAuth, capturedSealedWrite, capturedTokenRead,
		capturedWrite + capturedDelete, capturedWrite[:len(capturedWrite)-2], "8000ffffffff00000000", "80ff", "",
	} {
		f.Add(unhex(f, frame))
	}
}

// A frame that parses must encode to the very bytes that it was read from.
func FuzzFrame(f *testing.F) {
	addCapturedFrames(f)
	f.Fuzz(func(t *testing.T, input []byte) {
		source := bytes.NewReader(input)
		r, err := readRequest(source)
		if err != nil {
			return
		}
		data, err := io.ReadAll(r)
		consumed := input[:len(input)-source.Len()]
		same := bytes.Equal(encodeFrame(r.flags, r.identifier, data), consumed)
		switch {
		case err == nil && !same:
			t.Fatalf("%x was accepted as %q, %x", consumed, r.identifier, data)
		case err != nil && (same || errors.Is(err, errFramingLost) != (int64(len(data)) < r.length)):
			t.Fatalf("%x was refused: %v", consumed, err)
		}
	})
}
