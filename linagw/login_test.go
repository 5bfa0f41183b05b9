package linagw

import (
	"bytes"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stowhub/stowhub/internal/base/passhash"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

type clock struct{ seconds atomic.Int64 }

const startSeconds = 1_800_000_000

func (c *clock) now() time.Time { return time.Unix(startSeconds+c.seconds.Load(), 0) }

func TestLogin(t *testing.T) {
	var c clock
	s := start(t, Options{Users: append(adminOnly(t), User{Name: "plain", Password: " p\u00e4ss "}), now: c.now})
	shape := regexp.MustCompile(fmt.Sprintf(`^\x00[0-9a-f]{8}-[0-9a-f]{4}-8[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}\x00%d$`, startSeconds+3600))
	p := s.dial()
	for _, login := range [][2]string{{"admin", "pw"}, {"admin\x00", "pw\x00"}, {"plain", " p\u00e4ss "}} {
		kit.Equal(t, shape.MatchString(p.call(opAuth, login[0], login[1]).is(statusSuccess)), true)
	}
	for _, login := range [][2]string{{"admin", "PW"}, {"nobody", "pw"}, {"", ""}, {"admin", "pw\x00" + kit.NoiseString(5000, 0)}} {
		kit.Equal(t, p.call(opAuth, login[0], login[1]).is(statusUnauthorized), "\x01")
	}
	kit.Equal(t, start(t, Options{}).dial().call(opAuth, "admin", "pw").is(statusBadRequest), "\x02")
}

func TestEveryLoginCostsTheSame(t *testing.T) {
	s := start(t, Options{Users: append(adminOnly(t), User{Name: "plain", Password: "pw"})})
	kit.Equal(t, len(s.accounts.hashes), 3)
	for _, hash := range s.accounts.hashes {
		kit.Equal(t, strings.Contains(hash, "$m=8,t=1,p=1$"), true)
	}
}

func TestNewRefusesBadUsers(t *testing.T) {
	dearer, err := passhash.New("pw", passhash.Cost{MemoryKiB: 16, Passes: 1, Lanes: 1})
	kit.Check(t, err)
	for cause, user := range map[string]User{
		"no password":     {Name: "u"},
		"not an Argon2id": {Name: "u", PasswordHash: "hunter2"},
		"different costs": {Name: "u", PasswordHash: dearer},
	} {
		_, err := New(t.Context(), openStore(t), Options{Users: append(adminOnly(t), user)})
		if err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func TestFiveFailuresBlockAnAddressForTheMinute(t *testing.T) {
	var c clock
	s := start(t, Options{Users: adminOnly(t), now: c.now})
	loggedIn := s.dialAs("admin", "pw")
	for range 4 {
		s.dial().call(opAuth, "admin", "guess").is(statusUnauthorized)
	}
	c.seconds.Store(59)
	s.dialAs("admin", "pw")
	s.dial().call(opAuth, "nobody", "guess").is(statusUnauthorized)
	kit.Equal(t, s.dial().call(opAuth, "admin", "pw").is(statusUnauthorized), "\x01")
	loggedIn.write("f", "x").is(statusSuccess)
	c.seconds.Store(60)
	s.dialAs("admin", "pw")
}

func TestFailuresAreCountedByHost(t *testing.T) {
	client := func(text string) net.Addr { return net.TCPAddrFromAddrPort(netip.MustParseAddrPort(text)) }
	log, now := newFailureLog(), time.Now()
	for range maxFailures {
		kit.Equal(t, log.settle(client("192.0.2.1:1"), now, false), errWrongLogin)
		kit.Equal(t, log.settle(client("[2001:db8::1]:1"), now, false), errWrongLogin)
	}
	kit.Equal(t, log.settle(client("192.0.2.1:1"), now, true), errBlocked)
	for address, want := range map[string]bool{
		"192.0.2.1:2": true, "[::ffff:192.0.2.1]:3": true, "192.0.2.2:1": false, "[2001:db8::2]:1": true, "[2001:db8:0:1::1]:1": false,
	} {
		kit.Equal(t, log.blocks(client(address), now), want)
	}
}

func TestTokens(t *testing.T) {
	var c clock
	opts := Options{Users: adminOnly(t), now: c.now}
	s := start(t, opts)
	owner := s.dialAs("admin", "pw")
	owner.write("f", "precious").is(statusSuccess)
	with := func(s server, token string) *peer {
		p := s.dial()
		p.token = token
		return p
	}
	refused := func(p *peer) {
		t.Helper()
		p.write("f", kit.NoiseString(100_000, 0)).is(statusUnauthorized)
		p.read("f").is(statusUnauthorized)
		p.read("missing").is(statusUnauthorized)
		p.remove("f").is(statusUnauthorized)
	}
	for _, token := range []string{"", "short", capturedToken, owner.token + "x", "ffffffff" + owner.token[8:], strings.Repeat("z", tokenLength)} {
		refused(with(s, token))
	}
	refused(with(start(t, opts), owner.token))

	restarted := startOn(t, s.store, opts, nil)
	c.seconds.Store(3660)
	kit.Equal(t, with(restarted, owner.token+"\x00").read("f").is(statusSuccess), "precious")
	newPassword := opts
	newPassword.Users = []User{{Name: "admin", PasswordHash: cheapHash(t, "new"), Buckets: []string{everyBucket}}}
	refused(with(startOn(t, s.store, newPassword, nil), owner.token))
	c.seconds.Store(3661)
	refused(owner)
}

func TestATokenFromAPlainPasswordLastsAsLongAsThePassword(t *testing.T) {
	store := openStore(t)
	with := func(password string) server {
		return startOn(t, store, Options{Users: []User{{Name: "u", Password: password, Buckets: []string{everyBucket}}}}, nil)
	}
	token := with("old").dialAs("u", "old").token
	with("old").dial().call(opRead, "f", token).is(statusNotFound)
	with("new").dial().call(opRead, "f", token).is(statusUnauthorized)
}

func TestUsersReachOnlyTheirBuckets(t *testing.T) {
	const address = "1BgGZ9tcN4rm9KBzDn7KprQz87SZ26SAMH"
	s := start(t, Options{Users: append(adminOnly(t),
		User{Name: "camera", PasswordHash: cheapHash(t, "c"), Buckets: []string{"pics"}},
		User{Name: "phone", PasswordHash: cheapHash(t, "p"), Address: address},
	)})
	admin, camera, phone := s.dialAs("admin", "pw"), s.dialAs("camera", "c"), s.dialAs("phone", "p")
	admin.write("f", "admin's").is(statusSuccess)
	camera.write("pics\x00f", "camera's").is(statusSuccess)
	phone.write("f", "phone's").is(statusSuccess)
	for p, foreign := range map[*peer][]string{camera: {"f", "pics2\x00f", "Pics\x00f", "*\x00f"}, phone: {"pics\x00f", address + "\x00f"}} {
		for _, identifier := range foreign {
			p.write(identifier, "x").is(statusUnauthorized)
			p.read(identifier).is(statusUnauthorized)
			p.remove(identifier).is(statusUnauthorized)
		}
	}
	kit.Equal(t, s.stored("lina_default/f"), "admin's")
	kit.Equal(t, admin.read("pics\x00f").is(statusSuccess), "camera's")
	kit.Equal(t, s.stored(address+"/f"), "phone's")
	kit.Equal(t, phone.read("default\x00f").is(statusSuccess), "phone's")
}

func TestSecretsStayOutOfTheLog(t *testing.T) {
	var log bytes.Buffer
	var token string
	t.Run("session", func(t *testing.T) {
		s := start(t, Options{Users: adminOnly(t), Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
		p := s.dialAs("admin", "pw")
		token = p.token
		p.call(opAuth, "hunter2", "hunter2").is(statusUnauthorized)
		p.read("bad\nname").is(statusInvalidName)
	})
	text := log.String()
	if strings.Contains(text, "hunter2") || strings.Contains(text, token) || !strings.Contains(text, `bad\nname`) {
		t.Errorf("the log is %s", text)
	}
}
