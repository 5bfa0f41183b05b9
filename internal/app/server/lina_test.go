package server

import (
	"encoding/binary"
	"hash/crc32"
	"io"
	"net"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/drivers"
	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestLiNaStoresURLsServeOnlyPublicLiNaFiles(t *testing.T) {
	for settings, status := range map[string]int{"": 200, "lina.publicRead = false": 404, "lina.adminPassword = 'pw'": 404} {
		r := start(t, "lina.port = 0\nlina.httpPort = 0\n"+settings)
		files := "GET http://" + r.LiNaHTTP.Addr().String()
		for path, stored := range map[string]string{"/a.txt": "lina_default/a.txt", "/pics/x/y": "lina_pics/x/y", "/b%20c": "lina_default/b c", "/d%20e": "lina_default/d%20e"} {
			bucket, name, _ := strings.Cut(stored, "/")
			_, err := r.store.Write(t.Context(), drivers.Path{Bucket: bucket, Name: name}, strings.NewReader(stored), drivers.WriteOptions{})
			kit.Check(t, err)
			if got := r.want(status, files+path, "", ""); status == 200 && got.body != stored {
				t.Errorf("%s gives %q", path, got.body)
			}
		}
		r.write(202, "f", "x")
		r.want(200, files+"/", "", "")
		r.want(404, files+"/hub_info", "", "")
		r.want(404, files+"/"+r.key.Address()+"/f", "", "")
		r.want(403, files+"/x/../"+r.key.Address()+"/f", "", "")
		r.want(405, strings.Replace(files, "GET", "POST", 1)+"/store/"+r.key.Address()+"/f", r.token(r.key), "x")
	}
}

func TestLiNaSharesTheRateLimits(t *testing.T) {
	for _, limit := range []string{"perIp", "perAddress"} {
		r := start(t, "lina.port = 0\nrateLimit."+limit+" = 0.001")
		conn, err := net.Dial("tcp", r.LiNa.Addr().String())
		kit.Check(t, err)
		read := binary.LittleEndian.AppendUint32([]byte("\x40\x01f\x00\x00\x00\x00"), crc32.ChecksumIEEE([]byte("\x01f\x00\x00\x00\x00")))
		for _, want := range []byte{1, 2} {
			reply := make([]byte, len(read))
			_, _ = conn.Write(read)
			if _, err := io.ReadFull(conn, reply); err != nil || reply[0] != want {
				t.Errorf("under %s a read gives status %d, %v; want %d", limit, reply[0], err, want)
			}
		}
		kit.Check(t, conn.Close())
	}
}
