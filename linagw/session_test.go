package linagw

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http/httptest"
	"net/netip"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

// patience is long against the pauses of a slow client, so that a busy machine cannot blur them.
const patience = time.Second

func TestUnsoundFramesChangeNothing(t *testing.T) {
	inBothModes(t, Options{MaxPayloadBytes: 300_000}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		p.write("f", "precious").is(statusSuccess)
		for _, frame := range [][]byte{
			p.writeFrame("f", ""), p.writeFrame("f", "small"), p.writeFrame("f", kit.NoiseString(200_000, 0)),
			encodeFrame(opDelete, []byte("f"), []byte(p.token)), encodeFrame(opRead, []byte("f"), []byte(p.token)),
			encodeFrame(opAuth, []byte("admin"), []byte("pw")),
		} {
			cut := s.dial()
			cut.send(frame[:len(frame)-1])
			kit.Check(t, cut.conn.(*net.TCPConn).CloseWrite())
			if hasData := len(frame) > 11; hasData {
				cut.receive().is(statusBadRequest)
			}
			cut.isClosed()

			frame[len(frame)-1] ^= 1
			p.send(frame)
			p.receive().is(statusBadRequest)
		}
		for _, unknown := range []byte{0x00, 0x20, 0xa0, 0xe0} {
			p.call(unknown, "f", "data").is(statusBadRequest)
		}

		largest := kit.NoiseString(300_000-len(p.payload("")), 0)
		p.write("largest", largest).is(statusSuccess)
		p.write("f", largest+"x").is(statusBadRequest)
		p.isClosed()

		p = s.dial()
		p.send(encodeHeader(opWrite, []byte("f"), 1<<32-1, 0))
		p.receive().is(statusBadRequest)
		kit.Equal(t, s.stored("lina_default/f"), "precious")
	})
}

func TestAWrongTagChangesNothing(t *testing.T) {
	spools := t.TempDir()
	s := start(t, Options{Users: adminOnly(t)})
	t.Setenv("TMPDIR", spools)
	p := s.dialAs("admin", "pw")
	for _, size := range []int{0, 10, 200_000} {
		altered := []byte(p.payload(kit.NoiseString(size, 0)))
		altered[len(altered)-1] ^= 1
		p.call(opWrite, "f", string(altered)).is(statusBadRequest)
		p.call(opWrite, "f", p.token+"\x00"+kit.NoiseString(size, 0)).is(statusBadRequest)
	}
	kit.Equal(t, s.stored("lina_default/f"), absent)
	kit.Equal(t, s.decryptBudget.TryAcquire(minDecryptBudget), true)
	left, err := os.ReadDir(spools)
	kit.Check(t, err)
	kit.Equal(t, len(left), 0)
}

// beginWrite sends all but the last byte, and returns that once the gateway has taken the path.
func (s server) beginWrite(p *peer, name, file string) []byte {
	// The frame is larger than the socket buffers, so sending it takes a gateway that reads.
	kit.Check(s, p.conn.(*net.TCPConn).SetWriteBuffer(64<<10))
	frame := p.writeFrame(name, file)
	p.send(frame[:len(frame)-1])
	return frame[len(frame)-1:]
}

const pastSocketBuffers = 8 << 20

func TestAnUploadHoldsItsPathAndNoMemoryBudget(t *testing.T) {
	inBothModes(t, Options{}, func(t *testing.T, s server) {
		slow, other := s.dialAs("admin", "pw"), s.dialAs("admin", "pw")
		rest := s.beginWrite(slow, "f", kit.NoiseString(pastSocketBuffers, 0))
		other.write("f", "x").is(statusStoreFailed)
		other.remove("f").is(statusStoreFailed)
		other.read("f").is(statusNotFound)
		kit.Equal(t, errors.Is(s.store.Delete(t.Context(), drivers.Path{Bucket: "lina_default", Name: "f"}), drivers.ErrBusy), true)
		if !s.decryptBudget.TryAcquire(minDecryptBudget) {
			t.Fatal("an unfinished upload holds some of the budget")
		}
		s.decryptBudget.Release(minDecryptBudget)
		slow.send(rest)
		slow.receive().is(statusSuccess)
	})
}

func TestIdleAndStalledConnectionsClose(t *testing.T) {
	t.Parallel()
	inBothModes(t, Options{IdleTimeout: 2 * patience, StallTimeout: patience}, func(t *testing.T, s server) {
		idle, inHeader, inData := s.dial(), s.dial(), s.dialAs("admin", "pw")
		frame := inData.writeFrame("f", "data")
		inHeader.send(frame[:3])
		inData.send(frame[:len(frame)-1])
		inData.receive().is(statusBadRequest)
		for _, p := range []*peer{inData, inHeader, idle} {
			p.isClosed()
		}
		kit.Equal(t, s.stored("lina_default/f"), absent)

		slow := s.dialAs("admin", "pw")
		frame = slow.writeFrame("f", kit.NoiseString(15, 0))
		slow.send(frame[:len(frame)-15])
		for _, b := range frame[len(frame)-15:] {
			time.Sleep(patience / 10)
			slow.send([]byte{b})
		}
		slow.receive().is(statusSuccess)
	})
}

func TestAStrangerCannotTrickleForEver(t *testing.T) {
	t.Parallel()
	s := start(t, Options{Users: adminOnly(t), StallTimeout: patience / 2})
	for _, operation := range []byte{opWrite, opAuth} {
		p := s.dial()
		p.send(append(encodeHeader(operation, []byte("f"), 1<<20, 0), kit.NoiseString(100, 0)...))
		go func() {
			for err := error(nil); err == nil; time.Sleep(patience / 20) {
				_, err = p.conn.Write([]byte{0})
			}
		}()
		p.receive().is(statusBadRequest)
		kit.Check(t, p.conn.Close())
	}
}

func TestConnectionsAreCapped(t *testing.T) {
	s := start(t, Options{MaxConnections: 3, MaxConnectionsPerIP: 2})
	from := func(host byte) *peer {
		conn, err := (&net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, host)}}).Dial("tcp", s.address)
		kit.Check(t, err)
		t.Cleanup(func() { _ = conn.Close() })
		return &peer{TB: t, conn: conn}
	}
	isServed := func(p *peer) bool {
		_, _ = p.conn.Write(encodeFrame(opRead, []byte("f"), nil))
		_, err := readRequest(p.conn)
		return err == nil
	}
	first := from(1)
	kit.Equal(t, [...]bool{isServed(first), isServed(from(1)), isServed(from(1)), isServed(from(2)), isServed(from(3))}, [...]bool{true, true, false, true, false})
	kit.Check(t, first.conn.Close())
	for !isServed(from(1)) {
		time.Sleep(time.Millisecond)
	}
}

func TestARequestOverARateLimitChangesNothing(t *testing.T) {
	var ipIsOver atomic.Bool
	over := errors.New("over")
	inBothModes(t, Options{LimitBucket: func(bucket string) error { return map[string]error{"lina_busy": over}[bucket] }}, func(t *testing.T, s server) {
		p := s.dialAs("admin", "pw")
		p.write("busy\x00f", "x").is(statusStoreFailed)
		p.write("f", "x").is(statusSuccess)
		kit.Equal(t, s.stored("lina_busy/f"), absent)
	})
	s := start(t, Options{LimitIP: func(netip.Addr) error { return map[bool]error{true: over}[ipIsOver.Load()] }})
	p := s.dial()
	p.call(opWrite, "f", "kept").is(statusSuccess)
	ipIsOver.Store(true)
	for _, op := range []byte{opWrite, opRead, opDelete, opAuth} {
		p.call(op, "f", "x").is(statusStoreFailed)
	}
	kit.Equal(t, s.stored("lina_default/f"), "kept")
}

func TestALargeReplyDoesNotSendItsHeaderAlone(t *testing.T) {
	s, content := start(t, Options{}), kit.NoiseString(3*smallPayload, 0)
	s.dial().call(opWrite, "f", content).is(statusSuccess)
	file, err := s.tryDownload(t.Context(), drivers.Path{Bucket: "lina_default", Name: "f"}, []byte("f"))
	kit.Check(t, err)
	kit.Check(t, file.rest.Close())
	kit.Equal(t, bytes.HasSuffix(file.start, []byte(content[:smallPayload])), true)
}

func TestShutdownFinishesAWrite(t *testing.T) {
	s := start(t, Options{})
	idle, busy := s.dial(), s.dial()
	idle.read("f").is(statusNotFound)
	rest := s.beginWrite(busy, "f", kit.NoiseString(pastSocketBuffers, 0))
	s.stop()
	idle.isClosed()
	busy.send(rest)
	busy.receive().is(statusSuccess)
	busy.isClosed()
}

// testCertificate returns httptest's certificate, and a client's config that trusts it.
func testCertificate() (tls.Certificate, *tls.Config) {
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	roots := x509.NewCertPool()
	roots.AddCert(lender.Certificate())
	return lender.TLS.Certificates[0], &tls.Config{RootCAs: roots, ServerName: "127.0.0.1"}
}

func TestTLS(t *testing.T) {
	certificate, trusting := testCertificate()
	s := startOn(t, openStore(t), Options{Users: adminOnly(t)}, &tls.Config{Certificates: []tls.Certificate{certificate}})

	p := s.dial()
	p.conn = tls.Client(p.conn, trusting)
	p.logIn("admin", "pw").write("f", kit.NoiseString(200_000, 0)).is(statusSuccess)
	kit.Equal(t, p.read("f").is(statusSuccess) == kit.NoiseString(200_000, 0), true)

	plain := s.dial()
	plain.send(unhex(t, capturedAuth))
	plain.isClosed()
}
