package cli

import (
	"net"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/testservers"
)

var failedCheck = regexp.MustCompile(`"check":"([^"]+)","verdict":"failed"`)

// wantFailed runs the doctor, and expects exactly these checks to fail.
func (s *shell) wantFailed(want []string, args ...string) string {
	s.t.Helper()
	code := exitOK
	if len(want) > 0 {
		code = exitProblems
	}
	stdout, _ := s.run(code, append([]string{"doctor", "--json"}, args...)...)
	var got []string
	for _, match := range failedCheck.FindAllStringSubmatch(stdout, -1) {
		got = append(got, match[1])
	}
	if !slices.Equal(got, want) {
		s.t.Errorf("%q failed, want %q:\n%s", got, want, stdout)
	}
	return stdout
}

func TestDoctorOnAPrivateOrAbsentHub(t *testing.T) {
	s := newShell(t)
	s.startHub([]string{})
	s.wantFailed([]string{"write"}, s.env[envHubURL])
	delete(s.env, envKeyFile)
	if got := s.ok("doctor", s.env[envHubURL]); !strings.Contains(got, "Fix: Pass --key") {
		t.Errorf("got %s", got)
	}
	s.wantFailed([]string{"hub"}, "http://"+testservers.FreeAddress(t))
}

func TestDoctorTakesNoOtherHubForItsConfigs(t *testing.T) {
	s := newShell(t)
	_, port, _ := net.SplitHostPort(strings.TrimPrefix(s.env[envHubURL], "http://"))
	s.env["STOWHUB_HOST"], s.env["GAIA_PORT"] = "127.0.0.1", port
	s.write(map[string]string{"stowhub-data/holiday.jpg": ""})
	if got := s.wantFailed([]string{"store"}); !strings.Contains(got, `"check":"port"`) {
		t.Errorf("got %s", got)
	}
}

func TestDoctorChecksAConfigAndLeavesNothing(t *testing.T) {
	s := newShell(t)
	s.env["STOWHUB_HOST"], s.env["GAIA_PORT"] = "127.0.0.1", "0"
	if got := s.wantFailed(nil); !strings.Contains(got, `"check":"freshness","verdict":"ok"`) || !strings.Contains(got, `"check":"free space"`) {
		t.Errorf("got %s", got)
	}
	if left, err := os.ReadDir("."); err != nil || len(left) > 0 {
		t.Errorf("the doctor left %v, %v", left, err)
	}
	s.write(map[string]string{"stowhub-data/holiday.jpg": "", "tls.toml": "enableHttps = 'cert_files'\ntlsCertConfig.pfxFile = 'none'"})
	s.wantFailed([]string{"certificate", "store"}, "--config", "tls.toml")

	s.env["GAIA_DRIVER"], s.env["STOWHUB_S3_ENDPOINT"] = "minio", testservers.S3(t)
	s.env["GAIA_S3_ACCESS_KEY_ID"], s.env["GAIA_S3_SECRET_ACCESS_KEY"] = testservers.AccessKey, "wrong"
	if got := s.wantFailed([]string{"store"}); !strings.Contains(got, "the credentials are wrong") {
		t.Errorf("got %s", got)
	}
	s.env["GAIA_S3_SECRET_ACCESS_KEY"] = testservers.SecretKey
	s.wantFailed(nil)
	s.env["GAIA_READ_URL"] = s.env["STOWHUB_S3_ENDPOINT"] + "/hub/"
	s.wantFailed([]string{"read"})
}
