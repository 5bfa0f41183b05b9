//go:build unix

package s3gw_test

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/stowhub/stowhub/internal/testing/kit"
	"github.com/stowhub/stowhub/internal/testing/s3test"
	"github.com/stowhub/stowhub/internal/testing/testservers"
)

// shell is a folder with a hub in it that was started with no config, and what its banner said to export.
type shell struct {
	s3test.Key
	dir, binary, hubURL string
}

func newShell(t *testing.T, binary, dir string) shell {
	s := shell{Key: s3test.Key{T: t, HTTP: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}, dir: dir, binary: binary}
	cmd := exec.Command(binary, "serve", "--port", "0", "--s3", "127.0.0.1:0")
	cmd.Dir, cmd.Env, cmd.Stderr = s.dir, []string{}, os.Stderr
	stdout := kit.Must(cmd.StdoutPipe())
	kit.Check(t, cmd.Start())
	t.Cleanup(func() { kit.Check(t, errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())) })
	var banner string
	for lines := bufio.NewScanner(stdout); !strings.Contains(banner, "my.key FILE") && lines.Scan(); {
		banner += lines.Text() + "\n"
	}
	find := func(label string) string { return regexp.MustCompile(label + `(\S+)`).FindStringSubmatch(banner)[1] }
	s.ID, s.Secret, s.Endpoint, s.hubURL = find("KEY_ID="), find("ACCESS_KEY="), find("ENDPOINT_URL="), find("listening on ")
	for name, content := range map[string][]byte{"large": kit.Noise(17<<20, 1), "empty": nil, "in/a b+c%.txt": []byte("odd"), "in/é/ü.html": []byte("<p>")} {
		path := filepath.Join(s.dir, "tree", name)
		kit.Check(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content, 0o600)))
	}
	return s
}

// run gives the script nothing of the machine's settings but its PATH.
func (s shell) run(script string) {
	s.T.Helper()
	cmd := exec.CommandContext(s.T.Context(), "bash", "-euxo", "pipefail", "-c", script)
	cmd.Dir, cmd.Env = s.dir, []string{
		"PATH=" + filepath.Dir(s.binary) + ":" + os.Getenv("PATH"), "HOME=" + s.dir, "LANG=C.UTF-8", "AWS_EC2_METADATA_DISABLED=true", "STOWHUB_URL=" + s.hubURL,
		"AWS_ACCESS_KEY_ID=" + s.ID, "AWS_SECRET_ACCESS_KEY=" + s.Secret, "AWS_ENDPOINT_URL=" + s.Endpoint, "AWS_DEFAULT_REGION=us-east-1",
	}
	if output, err := cmd.CombinedOutput(); err != nil {
		s.T.Fatalf("%v:\n%s", err, output[max(len(output)-4000, 0):])
	}
}

const rcloneRemote = `export RCLONE_CONFIG_HUB_TYPE=s3 RCLONE_CONFIG_HUB_PROVIDER=Other RCLONE_CONFIG_HUB_ENV_AUTH=true RCLONE_CONFIG_HUB_ENDPOINT=$AWS_ENDPOINT_URL RCLONE_RETRIES=1
`

func TestRealClientsAgainstTheBuiltBinary(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "stowhub")
	if output, err := exec.Command("go", "build", "-o", binary, "..").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	for _, client := range []struct{ name, program, debian, script string }{
		{"AWS CLI", "aws", "awscli", `aws() { command aws --endpoint-url "$AWS_ENDPOINT_URL" "$@"; }
			aws s3 mb s3://photos; aws s3 sync tree s3://photos
			test -z "$(aws s3 sync tree s3://photos)"
			aws s3 mv s3://photos/large s3://photos/moved; aws s3 cp --recursive s3://photos back
			mv back/moved back/large; diff -r tree back
			aws s3 rb --force s3://photos; test -z "$(stowhub s3 buckets)"`},
		{"the wrong port", "aws", "awscli", `for command in ls 'cp tree/empty s3://photos/'; do
			if aws --endpoint-url "$STOWHUB_URL" s3 $command 2>log; then exit 1; fi
			grep 'S3 has a port of its own' log; done`},
		{"rclone", "rclone", "rclone", rcloneRemote + `rclone sync --s3-upload-cutoff 6M tree hub:photos
			rclone check tree hub:photos 2>log; test -z "$(grep 'could not be checked' log)"
			touch -d 2020-02-02 tree/empty; rclone sync tree hub:photos; rclone sync hub:photos back
			diff -r tree back; test "$(date -r back/empty +%F)" = 2020-02-02
			rclone purge hub:photos; test -z "$(stowhub s3 buckets)"`},
		{"rclone on an address", "rclone", "rclone", `export STOWHUB_KEY_FILE=my.key; address=$(stowhub keygen --out my.key)
			stowhub put tree/in/a* by-app.txt; eval "$(stowhub s3-key)"
			` + rcloneRemote + `rclone copy tree "hub:$address"; rclone copy "hub:$address" by-s3; stowhub get / by-gaia
			diff -r by-s3 by-gaia; cmp by-gaia/large tree/large
			stowhub revoke; if rclone lsf "hub:$address"; then exit 1; fi`},
		{"a sync beside backups", "rclone", "rclone", `export STOWHUB_KEY_FILE=my.key STOWHUB_BACKUP_PASSWORD='a long phrase'
			address=$(stowhub keygen --out my.key); stowhub backup tree; date | stowhub put - stray; eval "$(stowhub s3-key)"
			` + rcloneRemote + `if rclone sync --retries 1 tree "hub:$address" 2>log; then exit 1; fi
			grep 'stowhub forget' log; test -z "$(stowhub ls stray)"
			stowhub restore latest back; diff -r tree back`},
		{"s3cmd", "s3cmd", "s3cmd", `host=${AWS_ENDPOINT_URL#http://}
			s3cmd() { command s3cmd --no-ssl --host "$host" --host-bucket "$host" "$@"; }
			s3cmd mb s3://photos; s3cmd sync tree/ s3://photos/
			test -z "$(s3cmd sync tree/ s3://photos/ | grep upload)"
			s3cmd mv s3://photos/empty s3://photos/moved; s3cmd setacl --acl-public s3://photos/moved; s3cmd info s3://photos/moved | grep 'anon.*READ'
			s3cmd sync s3://photos/ back/; mv back/moved back/empty; diff -r tree back
			s3cmd rb --recursive --force s3://photos`},
		{"restic", "restic", "restic", `export RESTIC_PASSWORD=phrase RESTIC_REPOSITORY=s3:$AWS_ENDPOINT_URL/backups
			restic init; restic backup tree; rm tree/large; restic backup tree
			restic forget --keep-last 1 --prune; restic check --read-data
			restic restore latest --target back; diff -r tree back/tree`},
		{"the operator", "aws", "awscli", `aws() { command aws --endpoint-url "$AWS_ENDPOINT_URL" "$@"; }
			aws s3 mb s3://photos; eval "$(stowhub s3 issue --bucket photos --prefix in/ --rights write)"
			aws s3 cp tree/empty s3://photos/in/; if aws s3 cp tree/empty s3://photos/; then exit 1; fi
			stowhub s3 keys | grep "$AWS_ACCESS_KEY_ID"; stowhub s3 end "$AWS_ACCESS_KEY_ID"
			if aws s3 cp tree/empty s3://photos/in/; then exit 1; fi`},
	} {
		t.Run(client.name, func(t *testing.T) {
			testservers.Program(t, client.program, client.debian)
			newShell(t, binary, t.TempDir()).run(client.script)
		})
	}

	t.Run("the Go SDKs, and a migration", func(t *testing.T) {
		s, data := newShell(t, binary, t.TempDir()), kit.Noise(11<<20, 1)
		client := kit.Must(minio.New(strings.TrimPrefix(s.Endpoint, "http://"), &minio.Options{Creds: credentials.NewStaticV4(s.ID, s.Secret, ""), Transport: s.HTTP.Transport}))
		kit.Check(t, client.MakeBucket(t.Context(), "photos", minio.MakeBucketOptions{Region: "eu-west-9"}))
		kit.Must(client.PutObject(t.Context(), "photos", "a b+c", bytes.NewReader(data), -1, minio.PutObjectOptions{
			PartSize: 5 << 20, ContentType: "image/png", UserMetadata: map[string]string{"by": "ann"}, UserTags: map[string]string{"year": "2026"},
		}))
		s.OK("PUT /photos/folder/", "", "Content-Encoding", "gzip")

		target := t.TempDir()
		s.run(`for want in ': 2 (' 'already: 2'; do stowhub migrate --from s3://photos --as moved --to ` + target + `/stowhub-data | grep -F "$want"; done`)
		moved := newShell(t, binary, target)
		got := kit.Must(moved.SDK().GetObject(t.Context(), &s3.GetObjectInput{Bucket: new("moved"), Key: new("a b+c")}))
		kit.Equal(t, bytes.Equal(kit.Must(io.ReadAll(got.Body)), data), true)
		kit.Equal(t, *got.ContentType+got.Metadata["by"]+*got.ETag, "image/pngann"+s.OK("HEAD /photos/a%20b%2Bc", "").Header.Get("Etag"))
		kit.Equal(t, moved.OK("GET /moved/a%20b%2Bc?tagging", "").Element("Value"), "2026")
		kit.Equal(t, moved.OK("HEAD /moved/folder/", "").Header.Get("Content-Encoding"), "gzip")
	})
}
